"""Runs the real `loromark` command, and finds the third-party programs that tests use."""

import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
NODE_MODULES = ROOT / ".ci" / "node" / "node_modules"
LOROMARK = [sys.executable, "-m", "loromark_cli"]


def loromark(*arguments, cwd=None, env=None, stdin="", timeout=120):
    """Run one command to its end. Whatever it is given, it must not show a traceback."""
    result = subprocess.run(
        [*LOROMARK, *map(str, arguments)],
        cwd=cwd,
        env=env,
        input=stdin,
        capture_output=True,
        encoding="utf-8",
        timeout=timeout,
    )
    assert "Traceback" not in result.stderr, result.stderr
    return result


def program(name):
    """The path of a program on PATH. The test is skipped without it."""
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def node_file(relative):
    """A file of an npm package in `.ci/node`. The test is skipped without it or without Node."""
    program("node")
    if not (NODE_MODULES / relative).exists():
        pytest.skip("run `npm install --no-package-lock` in .ci/node")
    return NODE_MODULES / relative


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]
