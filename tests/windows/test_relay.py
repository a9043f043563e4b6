"""The relay starts a batch file as it would a program, and leaves no process behind."""

import contextlib
import json
import os
import subprocess

import pytest

from tests.server.stdio.wire import MIRROR, UPSTREAM, Host, call, feed, line, wait_until
from tests.windows.programs import LOROMARK_EXE, batch_launcher, is_running


@pytest.fixture
def serve(profile):
    with contextlib.ExitStack() as stack:

        def start(*upstream, **options):
            host = Host([LOROMARK_EXE, "serve", "--profile", profile, "--", *upstream], **options)
            return stack.enter_context(contextlib.closing(host))

        yield start


@pytest.fixture
def launcher(folder, monkeypatch):
    """Found as `npx` is: by a bare name on PATH."""
    batch_launcher(folder / "my tools/launch.cmd", UPSTREAM, monkeypatch)
    monkeypatch.setenv("PATH", str(folder / "my tools"), prepend=os.pathsep)
    return "launch"


def test_no_byte_is_taken_for_a_line_end_or_the_end_of_input(profile):
    data = b"a\nb\r\nc\r\x1a" + bytes(range(256)) * 1000
    assert feed([LOROMARK_EXE, "serve", "--profile", profile, "--", *MIRROR], data) == data


def test_a_batch_file_gets_its_arguments_as_they_are(serve, launcher, folder):
    arguments = ["two words", "https://example.com/?a=1&b=2", "é 東", "a|b", f"{folder}\\"]
    assert serve(launcher, *arguments).use("where")["argv"][1:] == arguments


def test_killing_the_relay_ends_the_server_under_a_batch_file(serve, launcher):
    host = serve(launcher, "--ignore-eof")
    server = host.use("where")["pid"]
    assert is_running(server)
    host.process.kill()
    wait_until(lambda: not is_running(server))


def test_a_server_that_ignores_the_end_of_input_is_ended(serve, launcher):
    host = serve(launcher, "--ignore-eof")
    server = host.use("where")["pid"]
    host.process.stdin.close()
    host.process.wait()
    wait_until(lambda: not is_running(server))


def test_a_pending_answer_is_not_dropped_when_input_ends(serve):
    host = serve(*UPSTREAM)
    output, _ = host.process.communicate(line(call("slow", {"seconds": 0.5}, id=7)))
    assert (json.loads(output)["id"], host.process.returncode) == (7, 0)


def test_the_exit_status_passes_through_after_the_last_answer(serve):
    host = serve(*UPSTREAM)
    assert host.use("die", status=7) == {}
    assert host.process.wait() == 7


def test_a_client_that_closes_its_end_of_the_output_ends_the_relay_quietly(serve):
    host = serve(*UPSTREAM, stderr=subprocess.PIPE)
    server = host.use("where")["pid"]
    host.process.stdout.close()
    host.send(call("echo"))
    host.process.wait()
    wait_until(lambda: not is_running(server))
    assert host.process.stderr.read() == b""
