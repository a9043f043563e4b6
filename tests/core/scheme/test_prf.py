import hmac
import subprocess
import sys
from random import Random

from loromark.scheme import prf


def test_the_mac_is_the_standard_librarys():
    random = Random(0)
    for size in (0, 1, 32, 64, 65, 200):
        key, part = random.randbytes(size), random.randbytes(size * 3)
        assert prf.mac(key, "label", part) == hmac.digest(key, prf.frame("label", part), "sha256")
        whole = prf.mac(key, "label", part, size.to_bytes(8))
        assert prf.mac_of_number(key, 8, "label", part)(size) == int.from_bytes(whole)


def test_a_python_that_has_only_openssls_hashes_gives_the_same():
    code = (
        "import sys; sys.modules.update(_sha2=None, _sha256=None)\n"
        "from loromark.scheme import prf; print(prf.digest('a').hex(), prf.same(b'a', b'b'))"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.split() == [prf.digest("a").hex(), "False"]
