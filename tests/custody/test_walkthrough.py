"""Runs the shell commands of docs/disputes.md as they stand."""

import os
import re
import subprocess
import sysconfig

from tests.support.programs import ROOT, program


def test_owner_licensees_reseller_referee_and_auditor(tmp_path):
    page = (ROOT / "docs" / "disputes.md").read_text("utf-8")
    script = "".join(re.findall(r"```sh\n(.*?)```", page, re.S))
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    result = subprocess.run(
        [program("bash"), "-euc", script],
        cwd=tmp_path,
        env={**os.environ, "PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
    )
    assert result.returncode == 0, result.stderr
    before_audit, audit = result.stdout.split("Checked:")
    assert "Verified" not in before_audit
    assert re.search(r"message +\(c\) Orrery\n +copy +globex \(of 3 tried\)", audit)
    assert re.search(r"suspect +Resell Ltd", audit)
    assert "9 of 9 shown" in audit
    assert "self-test" not in audit
    assert not list((tmp_path / "auditor").iterdir())
