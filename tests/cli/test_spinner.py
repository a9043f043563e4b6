"""A command that keeps its user waiting says what it does, on a real terminal and only there."""

import contextlib
import json
import os
import pty
import subprocess
import sys

import pytest

from tests.support.marks import save_mark, seeded_mark, seeded_probes
from tests.support.programs import LOROMARK, loromark
from tests.verifier.traces.writers import Turn, Use, claude_code

MARK = seeded_mark()
[PROBE] = seeded_probes(MARK, steps=26)
USES = [Use(f"c{number}", step.tool, {}) for number, step in enumerate(MARK.route(PROBE))]
TRACE = claude_code([Turn(PROBE.text, USES)])
CURSOR_OFF, CURSOR_ON = "\x1b[?25l", "\x1b[?25h"


def with_patience(seconds):
    setting = f"from loromark_cli.views import spinner; spinner.PATIENCE = {seconds}"
    return [sys.executable, "-c", f"{setting}; from loromark_cli.__main__ import run; run()"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    save_mark(MARK, tmp_path)
    (tmp_path / "saved").write_text(TRACE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TERM", "xterm")


def on_terminal(command, watch=lambda shown: None):
    """What standard error showed, and the JSON on standard output."""
    screen, terminal = pty.openpty()
    shown = b""
    with subprocess.Popen([*command, "--json"], stdout=subprocess.PIPE, stderr=terminal) as process:
        os.close(terminal)
        with contextlib.suppress(OSError):  # How Linux says that the other end is closed.
            while piece := os.read(screen, 4096):
                watch(shown := shown + piece)
        os.close(screen)
        return shown.decode(), json.load(process.stdout)


def test_the_line_comes_while_a_command_still_waits():
    os.mkfifo("slow")
    unsent = [TRACE]

    def send_once_shown(shown):
        if b"opening slow" in shown and unsent:
            with open("slow", "w") as pipe:
                pipe.write(unsent.pop())

    shown, verdict = on_terminal([*LOROMARK, "verify", "slow"], send_once_shown)
    assert verdict["verified"]
    assert shown.rindex(CURSOR_ON) > shown.rindex(CURSOR_OFF)


def test_each_stage_of_a_verdict_and_its_audit_is_named():
    impatient = with_patience(0)
    shown, _ = on_terminal([*impatient, "verify", "saved", "--bundle", "b", "--report", "r.html"])
    stages = ["who said what", "signing the bundle", "weighing the evidence", "writing the report"]
    assert sorted(stages, key=shown.index) == stages
    loromark("key", "rotate")
    loromark("key", "disclose", 1, "--out", "one")
    shown, audit = on_terminal([*impatient, "audit", "b", "--key", "one"])
    assert audit["verified"]
    assert "checking the bundle" in shown


@pytest.mark.parametrize(
    ("words", "stage"),
    [("trace saved", "reading the trace"), ("simulate --trials 1 --threshold 4", "edit 2 of")],
)
def test_other_commands_name_their_stage(words, stage):
    assert stage in on_terminal([*with_patience(0), *words.split()])[0]


def test_a_quick_command_and_a_pipe_get_no_line():
    assert on_terminal([*with_patience(1000), "trace", "saved"])[0] == ""
    piped = subprocess.run([*with_patience(0), "trace", "saved"], capture_output=True, check=True)
    assert piped.stderr == b""
