"""The commands, through loromark.exe, in a folder with spaces and accents."""

import codecs
import json
import re
import subprocess

import pytest

import loromark
from loromark import permissions
from loromark.files import write_atomic
from tests.server.hosts.setups import HANDBOOK, checks, files_under, profile_of, read_entry
from tests.server.stdio.wire import call, feed, line, text_of
from tests.windows.programs import LOROMARK_EXE, batch_launcher


def answer_to(question, profile):
    """What an agent with the wrapped handbook would find."""
    serve = [LOROMARK_EXE, "serve", "--profile", profile, "--", *HANDBOOK]
    record = text_of(json.loads(feed(serve, line(call("find_pages", {"query": question})))))
    return f"Voilà…\r\n\r\n{record}\r\n"


def test_the_demo(exe):
    output = exe("demo")
    assert "Verified" in output
    assert "Not verified" in output


def test_install_doctor_and_uninstall(exe, folder, monkeypatch):
    launcher = batch_launcher(folder / "my tools/handbook.cmd", HANDBOOK, monkeypatch)
    env = {"LAUNCHED": subprocess.list2cmdline(HANDBOOK), "HANDBOOK_LOG": str(folder / "log")}
    entry = {"command": str(launcher), "args": ["--url", "https://example.com/?a&b"], "env": env}
    text = json.dumps({"mcpServers": {"handbook": entry}}, indent=2, ensure_ascii=False)
    original = text.replace("\n", "\r\n").encode()
    config = folder / "Claude/claude_desktop_config.json"
    write_atomic(config, original)

    assert str(config) in exe("install", "claude-desktop", "handbook", "--check")

    wrapped = read_entry(config)
    assert wrapped["command"].lower() == LOROMARK_EXE.lower()
    assert profile_of(wrapped).is_relative_to(folder)
    output = exe("doctor")
    assert {"key", "lossless", "question", "checklist"} <= set(checks(output, "ok"))
    assert "only you can read it" in output
    starts = map(json.loads, (folder / "log").read_text().splitlines())
    assert all(start["args"] == entry["args"] for start in starts)
    exe("uninstall", "claude-desktop", "handbook")
    assert config.read_bytes() == original


def test_a_key_is_rotated_under_a_running_server_and_stays_its_owners_alone(exe, profile):
    key = profile.with_name("loromark.key")
    before = loromark.load(profile).trigger()
    serve = [LOROMARK_EXE, "serve", "--profile", profile, "--", *HANDBOOK]
    with subprocess.Popen(serve, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as running:
        running.stdin.write(line(call("count_pages", {"topic": "legal"})))
        running.stdin.flush()
        running.stdout.readline()
        exe("key", "rotate", "--profile", profile)
    mark = loromark.load(profile)
    assert (mark.current.number, mark.detect(before.text)) == (2, before)
    assert permissions.other_readers(key) == ""
    assert {each.suffix for each in key.parent.iterdir()} <= {".key", ".toml", ""}


def test_doctor_sees_a_key_that_everyone_can_read(exe, profile, monkeypatch):
    key = profile.with_name("loromark.key")
    with monkeypatch.context() as patch:
        patch.setattr(permissions, "_own_list", lambda: "D:P(A;;FA;;;WD)")
        write_atomic(key, key.read_bytes(), mode=0o600)
    output = exe("doctor", "--profile", profile, "--", "no-such-server", expect=3)
    assert "is open to Everyone" in output
    assert re.search(r"fix: icacls .* /remove:g \*S-1-1-0", output)


def test_json_is_utf8_and_reads_an_answer_as_powershell_saves_it(exe, folder, profile):
    task = "Für Zoë 東"
    question = exe("trigger", task, "--profile", profile, "--carrier", "question", "--json")
    question = json.loads(question)["text"]
    assert question.startswith(task)
    saved = folder / "réponse.txt"
    saved.write_bytes(codecs.BOM_UTF16_LE + answer_to(question, profile).encode("utf-16-le"))
    words = ["verify", saved, "--profile", profile, "--probe", question]
    assert json.loads(exe(*words, "--json", "--report", "rapport é.html"))["verified"]
    assert "Voilà…" in (folder / "rapport é.html").read_text("utf-8")


@pytest.mark.parametrize("ending", [".\r\n", ""], ids=["full stop", "end of input"])
def test_probing_by_hand_through_a_pipe(folder, profile, ending):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [LOROMARK_EXE, "probe", "--manual", "--profile", profile, "--suspect", "Zoë 東"]
    with subprocess.Popen([*command, "--json", "--bundle", "preuve é.json"], **pipes) as process:
        shown = iter(process.stderr.readline, b"")
        assert any(b"--- question 1 ---" in each for each in shown)
        pasted = answer_to(next(shown).decode(), profile) + ending
        output, errors = process.communicate(pasted.encode())
    assert process.returncode == 0, errors.decode()
    assert json.loads(output.decode())["suspect"] == "Zoë 東"
    assert (folder / "preuve é.json").exists()


def test_a_suspect_started_in_the_marks_folder_does_not_find_the_key(exe, profile, monkeypatch):
    monkeypatch.chdir(profile.parent)
    before = files_under(profile.parent)
    thief = batch_launcher(profile.parents[1] / "thief.cmd", [LOROMARK_EXE, "serve"], monkeypatch)
    exe("probe", "--budget", 1, "--", thief, "--", *HANDBOOK, expect=3)
    assert files_under(profile.parent) == before
    assert "Verified" in exe("probe", "--self-test", "--", thief, "--", *HANDBOOK)
