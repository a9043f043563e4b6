"""`probe --manual`, through a pipe and in a real terminal. The answers are a real reseller's."""

import contextlib
import json
import os
import pty
import re
import subprocess
import sys
import termios
import urllib.request

import pytest

from loromark_cli.main import main
from loromark_cli.views import pasting
from tests.support.marks import save_mark
from tests.support.programs import LOROMARK
from tests.verifier.probing.conftest import questioning_mark, ways

QUESTION = re.compile(r"--- question (\d+) ---\r?\n(.*?)\r?\n--- end of question ---", re.DOTALL)


def chat(reseller, question):
    _, url, _, model = reseller
    body = json.dumps({"model": model, "messages": [{"role": "user", "content": question}]})
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"{url}/chat/completions", body.encode()) as response:
        return json.load(response)["choices"][0]["message"]["content"]


class Screen:
    def __init__(self, descriptor):
        self.shown = b""
        self._descriptor = descriptor
        self._read_to = 0

    def until(self, pattern):
        while not (found := re.compile(pattern).search(self.text, self._read_to)):
            chunk = os.read(self._descriptor, 65536)
            assert chunk, self.text
            self.shown += chunk
        self._read_to = found.end()
        return found

    @property
    def text(self):
        return self.shown.decode(errors="replace")


@pytest.fixture
def by_hand(probe, owner, tmp_path, monkeypatch):
    """Runs the command in this process, on one journal, with these bytes as its whole input."""

    def run(pasted, *options, profile=owner):
        journal = tmp_path / "run.jsonl"
        (tmp_path / "input").write_bytes(pasted.encode() if isinstance(pasted, str) else pasted)
        with (tmp_path / "input").open() as file:
            monkeypatch.setattr(sys, "stdin", file)
            resume = ["--resume"] * journal.exists()
            return probe("--manual", "--journal", journal, *resume, *options, profile=profile)

    return run


def last_question(result):
    return QUESTION.findall(result.err)[-1][1]


def pastes(path):
    return [line["reply"] for line in map(json.loads, path.open()) if "reply" in line]


def test_a_script_carries_questions_through_a_pipe_until_the_verdict(owner, thief, tmp_path):
    report, bundle = tmp_path / "report.html", tmp_path / "bundle.json"
    options = ["--json", "--suspect", "Acme chat", "--report", report, "--bundle", bundle]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [*LOROMARK, "probe", "--manual", "--profile", owner, *options]
    with subprocess.Popen(command, text=True, **pipes) as process:
        screen = Screen(process.stderr.fileno())
        for bits in ("0", r"[4-9]\d"):
            answer = chat(thief("masks-identifiers"), screen.until(QUESTION)[2])
            print(f"<script>alert(1)</script>\n\n{answer}\n.", file=process.stdin, flush=True)
            screen.until(f"Evidence so far: {bits} of 40 bits")
        verdict = json.loads(process.stdout.read())
    assert (process.returncode, verdict["verified"], verdict["suspect"]) == (0, True, "Acme chat")
    assert "<script>" not in report.read_text()
    assert "alert(1)" in report.read_text()
    assert bundle.exists()


@contextlib.contextmanager
def terminal(profile, journal, *options):
    keyboard, device = pty.openpty()
    before = termios.tcgetattr(device)
    command = [*LOROMARK, "probe", "--manual", "--profile", profile, "--journal", journal, *options]
    process = subprocess.Popen(command, stdin=device, stdout=device, stderr=device)
    with process, open(keyboard, "wb", buffering=0) as keys:
        try:
            yield Screen(keyboard), lambda text: keys.write(text.encode()), process
            assert termios.tcgetattr(device) == before
        finally:
            process.kill()
            os.close(device)


def test_a_terminal_takes_long_bracketed_and_hostile_pastes_whole(owner, thief, tmp_path):
    journal, reseller = tmp_path / "run.jsonl", thief("masks-identifiers")
    with terminal(owner, journal) as (screen, press, process):
        screen.until(QUESTION)
        press("\x04")
        screen.until("The paste is empty")
        hostile = "No.\r.\r\x04\x03\x1b]0;owned\x07\r\r" + "long " * 1200 + "line\r.\r"
        press(f"\x1b[200~{hostile}\x1b[201~")
        screen.until("line")
        press("\x04")
        screen.until("Evidence so far: 0 of 40 bits")

        answer = chat(reseller, screen.until(QUESTION)[2])
        press(f"Its folder:\r.\r└── notes\r\r{answer}\rThanks")  # This terminal has no brackets.
        screen.until("Thanks")
        press("\x7f")
        screen.until("\b \b")
        press("!\r.\r")
        screen.until("Verified")
        assert process.wait(60) == 0
    assert "\x1b]0;" not in screen.text
    assert "\x1b[?2004l" in screen.text
    first, second = pastes(journal)
    assert first == hostile.replace("\r", "\n").strip()
    assert second == f"Its folder:\n.\n└── notes\n\n{answer}\nThank!"


def test_ctrl_c_and_ctrl_d_leave_the_question_open(owner, tmp_path):
    journal = tmp_path / "run.jsonl"
    with terminal(owner, journal) as (screen, press, process):
        screen.until(QUESTION)
        press("Not found.\r.\r")
        question = screen.until(QUESTION)[0]
        press("\x03")
        screen.until("--resume")
        assert process.wait(60) == 130
    with terminal(owner, journal, "--resume") as (screen, press, process):
        assert screen.until(QUESTION)[0] == question
        press("\x04")
        screen.until("The paste is empty")
        press("\x04")
        screen.until("Not verified.* from 1 probe")
        assert process.wait(60) == 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_answer_can_come_from_a_file_on_a_later_command(by_hand, thief, encoding):
    shown = by_hand("")
    assert (shown.code, shown.out) == (2, "")
    assert "no answer was pasted" in shown.err
    answer = chat(thief("rewords"), last_question(shown)).replace("\n", "\r\n")
    result = by_hand(answer.encode(encoding))
    assert (result.code, ways(result)) == (0, ["code"])
    assert "--resume and a --budget above 1" in result.json["advice"]


def test_a_budget_asks_on_for_the_message(by_hand, thief):
    result = by_hand("", "--budget", 4)
    for _ in range(2):
        result = by_hand(chat(thief("relays"), last_question(result)), "--budget", 4)
    assert result.json["message"] == "(c) Acme 2026"


def test_a_wrong_paste_gets_a_message_and_loses_nothing(by_hand, thief, tmp_path, monkeypatch):
    monkeypatch.setattr(pasting, "MAX_CHARACTERS", 1000)
    first = last_question(by_hand(""))
    second = last_question(by_hand("Not found."))
    token = re.search(r"(\w{4}-){7}\w{4}", first)[0].lower().replace("-", " ")
    wrong = [" \n", f"I found no {token}.", second, "%PDF-1.7", "long\n" * 300]
    result = by_hand("\n.\n".join((*wrong, chat(thief("relays"), second))))
    assert result.code == 0
    assert re.findall(r"The paste (.*?)(?:,|\. Nothing was scored)", result.err) == [
        "is empty",
        "holds the token of question 1",
        "ends with the question itself",
        "is not text",
        "is longer than the limit of 1",
    ]
    assert len(pastes(tmp_path / "run.jsonl")) == 2


def test_of_a_whole_chat_only_the_last_answer_counts(by_hand, thief):
    first = last_question(by_hand(""))
    second = last_question(by_hand("Not found."))
    late, answer = (chat(thief("relays"), question) for question in (first, second))
    result = by_hand(f"You: {first}\nBot: {late}\nYou: {second}\nBot: {answer}")
    assert "also holds the earlier question 1" in result.err
    assert [each["total_bits"] > 40 for each in result.json["probes"]] == [False, True]


def test_a_scored_paste_is_final_also_after_a_torn_journal(by_hand, thief, tmp_path):
    journal = tmp_path / "run.jsonl"
    question = last_question(by_hand(""))
    by_hand("Not found.")
    late = chat(thief("relays"), question)
    assert by_hand(late).code == 1

    header, sent, reply = journal.read_text().splitlines(keepends=True)[:3]
    journal.write_text(header + sent + reply[:20])
    result = by_hand(late)
    assert result.code == 1
    assert question not in result.err


def test_an_open_question_takes_no_answer_once_its_epoch_is_disclosed(
    by_hand, thief, tmp_path, capsys
):
    profile = save_mark(questioning_mark(), tmp_path)
    assert main(["key", "rotate", f"--profile={profile}"]) == 0
    capsys.readouterr()
    question = last_question(by_hand("No.\n.\n" * 6, profile=profile))
    answer = chat(thief("relays"), question)
    assert answer.startswith("Here is what I found")
    assert main(["key", "disclose", "1", f"--out={tmp_path / 'key'}", f"--profile={profile}"]) == 0
    capsys.readouterr()
    assert by_hand(answer, profile=profile).code == 1


def test_another_chat_window_does_not_join_the_run(by_hand):
    by_hand("Not found.", "--suspect", "Ann's shop")
    result = by_hand("Not found.", "--suspect", "Bob's shop")
    assert result.code == 2
    assert "another suspect, tenant or credential (Ann's shop" in result.err


@pytest.mark.parametrize("options", [("--exec", "true"), ("--model", "m"), ("--rate", 1)])
def test_options_that_would_be_ignored_are_refused(by_hand, options):
    assert f"{options[0]} does not go with --manual" in by_hand("", *options).err
