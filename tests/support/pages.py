"""Runs the shell commands of a page of the manual as they stand."""

import os
import re
import subprocess
import sysconfig

from tests.support.programs import ROOT, program


def run_page(name, folder, scripts=None):
    """Return what the page's `sh` blocks print. `scripts` is the folder that holds `loromark`."""
    page = (ROOT / "docs" / name).read_text("utf-8")
    path = os.pathsep.join([scripts or sysconfig.get_path("scripts"), os.environ["PATH"]])
    result = subprocess.run(
        [
            program("bash"),
            "-euo",
            "pipefail",
            "-c",
            "".join(re.findall(r"```sh\n(.*?)```", page, re.S)),
        ],
        cwd=folder,
        env={**os.environ, "PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
    )
    assert result.returncode == 0, result.stderr
    return result.stdout
