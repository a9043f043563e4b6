"""`loromark trace` and `loromark verify`, as a user runs them."""

import json

import pytest

from loromark_verifier.traces import MAX_BYTES
from tests.support.marks import MESSAGE, save_mark, seeded_mark, seeded_probes
from tests.support.programs import loromark
from tests.verifier.traces.writers import Turn, Use, claude_code, openai_chat

MARK = seeded_mark()
FIRST, SECOND = seeded_probes(MARK, 2, steps=26)
TAMPERED = FIRST.text.replace(FIRST.token, FIRST.token[:-1] + "01"[FIRST.token.endswith("0")])
ESCAPES = "\x1b]0;owned\x07\x1b[2J\x9b31m\u202e[bold red]"


def names(probe):
    return [step.tool for step in MARK.route(probe)]


def turn(probe):
    return Turn(probe.text, [Use(f"c{n}", tool, {}) for n, tool in enumerate(names(probe))])


@pytest.fixture
def run(tmp_path):
    """Run a command beside the mark. Each keyword is a file to write first."""
    save_mark(MARK, tmp_path)

    def run(*words, stdin="", **files):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return loromark(*words, cwd=tmp_path, stdin=stdin)

    return run


def verdict(result, code):
    assert result.returncode == code, result.stderr
    return json.loads(result.stdout)


def test_trace_needs_no_key(tmp_path):
    calls = [{"tool": "a", "arguments": {"n": 1}}, {"tool": "b", "arguments": None}]
    shown = verdict(loromark("trace", "-", "--json", cwd=tmp_path, stdin=json.dumps(calls)), 0)
    assert shown == {"format": "json", "calls": calls, "answer": []}


def test_verify_finds_the_probes_in_a_transcript(run):
    text = claude_code([turn(FIRST), turn(SECOND)]).replace("\n", "\r\n").encode("utf-16")
    shown = verdict(run("verify", "log", "--json", log=text), 0)
    assert (shown["verified"], shown["message"]) == (True, MESSAGE)
    assert shown["bits"] > 26 * 6  # More than one probe can give.


def test_probes_pair_with_files_in_order(run):
    files = {"one": json.dumps(names(FIRST)), "stdin": "\n".join(names(SECOND))}
    probes = ["--probe", FIRST.text, "--probe", SECOND.token]
    assert verdict(run("verify", "one", "-", *probes, "--json", **files), 0)["bits"] > 26 * 6
    assert not verdict(run("verify", "-", "one", *probes, "--json", **files), 1)["verified"]


def test_only_the_first_of_two_files_for_one_probe_counts(run):
    files = {"wrong": json.dumps(names(SECOND)), "right": json.dumps(names(FIRST))}
    result = run("verify", "wrong", "right", "--probe", FIRST.text, "--json", **files)
    assert not verdict(result, 1)["verified"]
    assert "only the first reply counts" in result.stderr


def test_a_reply_without_calls_is_not_verified(run):
    text = openai_chat([Turn(FIRST.text, [], "I cannot do that.")])
    assert not verdict(run("verify", "log", "--json", log=text), 1)["verified"]


def test_select_reaches_the_verdict(run):
    text = json.dumps({"did": [{"op": name} for name in names(FIRST)]})
    words = ("verify", "log", "--probe", FIRST.text, "--select", "$.did[*].op", "--json")
    assert verdict(run(*words, log=text), 0)["verified"]


@pytest.mark.parametrize(
    ("content", "words", "fact"),
    [
        ("", ["--probe", FIRST.text], "log: the trace is empty"),
        (FIRST.text, [], "nothing follows the line that holds the probe"),
        (b"\x00\x01\x02\x00\x00\xff", [], "is not UTF-8 text"),
        ('["a"]', ["--probe", TAMPERED], "was changed"),
        (openai_chat([turn(FIRST)._replace(request=TAMPERED)]), [], "holds no probe"),
        (openai_chat([turn(FIRST)]), ["--probe", SECOND.text], "not the one"),
        ('["a"]', ["--probe", FIRST.text, "--probe", SECOND.text], "2 probes for 1 trace"),
    ],
    ids=["empty", "no reply", "binary", "tampered", "tampered inside", "other probe", "too many"],
)
def test_bad_input_gets_one_message_and_no_verdict(run, content, words, fact):
    result = run("verify", "log", *words, log=content)
    error, hint = result.stderr.splitlines()
    assert (result.returncode, result.stdout) == (2, "")
    assert fact in error
    assert hint.startswith("hint: ")


def test_a_file_past_the_limit_is_refused_unread(run, tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    result = run("trace", "huge")
    assert result.returncode == 2
    assert "limit of 128 MiB" in result.stderr


def test_text_in_a_windows_code_page_is_read_with_a_warning(run):
    result = run("trace", "log", "--json", log='read_file {"path": "café"}'.encode("cp1252"))
    assert verdict(result, 0)["calls"] == [{"tool": "read_file", "arguments": {"path": "café"}}]
    assert "Windows-1252" in result.stderr


@pytest.mark.parametrize("command", [["trace"], ["verify", "--probe", FIRST.text]])
def test_terminal_escapes_stay_text(run, command):
    hostile = {"tool": ESCAPES, "arguments": {ESCAPES: ESCAPES}}
    result = run(*command, "log", log=json.dumps([*names(FIRST)[:3], hostile, *names(FIRST)[4:]]))
    assert result.returncode == 0
    assert "\\x1b]0;owned" in result.stdout
    assert all(line.isprintable() for line in (result.stdout + result.stderr).split("\n"))
