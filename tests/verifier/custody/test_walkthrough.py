"""Runs the shell commands of docs/disputes.md as they stand."""

import re

from tests.support.pages import run_page


def test_owner_licensees_reseller_referee_and_auditor(tmp_path):
    before_audit, audit = run_page("disputes.md", tmp_path).split("Checked:")
    assert "Verified" not in before_audit
    assert re.search(r"message +\(c\) Orrery\n +copy +globex \(of 3 tried\)", audit)
    assert re.search(r"suspect +Resell Ltd", audit)
    assert re.search(r"9\s+of\s+9\s+shown", audit)  # Behind long words the line is broken.
    assert "self-test" not in audit
    assert not list((tmp_path / "auditor").iterdir())
