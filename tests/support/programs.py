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
    """A port that refuses connections, and that a server may take if it sets SO_REUSEADDR.

    It is left in TIME_WAIT, so that for a minute the system gives it to no other test.
    """
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = listener.getsockname()
        with socket.create_connection(address):
            listener.accept()[0].close()
        return address[1]
