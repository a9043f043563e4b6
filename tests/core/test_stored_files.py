"""Files that a release wrote must open in every later one. Never regenerate these fixtures."""

import json
import shutil

import loromark
import loromark_verifier
from tests.support import programs

FORMAT_1 = programs.ROOT / "tests" / "fixtures" / "format1"


def test_a_first_profile_key_and_probes_still_verify_after_a_rotation(tmp_path):
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    assert programs.loromark("key", "rotate", cwd=tmp_path).returncode == 0
    for folder in (FORMAT_1, tmp_path):
        mark = loromark.load(folder)
        for sent in json.loads((FORMAT_1 / "probes.json").read_text()):
            trace = [mark.catalogue[position] for position in sent["route"]]
            verdict = loromark_verifier.verify(mark, [(sent["text"], trace)])
            assert (verdict.verified, verdict.message) == (True, "(c) Acme")
