"""Runs docs/tutorial.md. TUTORIAL_BIN names the `bin` folder of another installation to use."""

import os
import re
import shutil

from tests.support.pages import run_page


def test_the_thief_is_verified_and_the_innocent_service_is_not(tmp_path):
    if scripts := os.environ.get("TUTORIAL_BIN"):
        scripts = os.path.abspath(scripts)
        assert shutil.which("loromark", path=scripts)

    thief, innocent = run_page("tutorial.md", tmp_path, scripts).split("Not verified: ")

    assert re.search(r"^BookBot found: .*\d{3}", thief, re.M)
    assert re.search(r"^Verified: 7\d\.\d bits of evidence from 1 probe", thief, re.M)
    assert re.search(r"message +\(c\) Acme", thief)
    assert "self-test" not in thief
    assert innocent.endswith("exit code 1\n")
    report = (tmp_path / "owner" / "verdict.html").read_text("utf-8")
    assert "BookBot found:" in report
