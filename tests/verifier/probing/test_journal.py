"""The journal: going on after a crash, with the same suspect only, and from the release's files."""

import json
import shutil
import signal
import subprocess
import threading

import pytest

import loromark
from loromark import InputError
from loromark_verifier.probing import ways as planning
from loromark_verifier.probing.identity import identify
from loromark_verifier.probing.journal import Header, Journal
from loromark_verifier.probing.session import Plan, Session
from loromark_verifier.probing.ways import Wishes
from loromark_verifier.targets.web.curl import parse_curl
from loromark_verifier.targets.web.template import TemplateTarget
from tests.support.programs import LOROMARK, ROOT
from tests.verifier.probing.conftest import curl, questioning_mark, ways
from tests.verifier.targets.serving import eventually, hang

RELEASED = ROOT / "tests" / "fixtures" / "format1"
RELEASED_SUSPECT = "curl http://127.0.0.1:47311/api -d say={prompt}"


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_run_goes_on_after_ctrl_c_or_a_crash(probe, suspect, profile, ending):
    waiting = threading.Event()
    suspect.front.faults += [None, hang(waiting.set)]
    process = subprocess.Popen(
        [*LOROMARK, "probe", "--profile", profile, *curl(suspect)],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    eventually(waiting.is_set)
    process.send_signal(ending)
    _, said = process.communicate(timeout=60)
    if ending == signal.SIGINT:
        assert process.returncode == 130
        assert "--resume" in said
        assert "Traceback" not in said

    result = probe(*curl(suspect), "--resume")
    result.assert_verified()
    sent = [request.token for request in suspect.front.probes]
    assert [each["token"] for each in result.json["probes"]] == sent
    assert [each["matched"] for each in result.json["probes"]][:3] == [8, 0, 8]


def test_a_journal_survives_a_cut_last_line(probe, suspect, tmp_path):
    journal = tmp_path / "run.jsonl"
    arguments = (*curl(suspect), "--journal", journal)
    probe(*arguments, "--budget", 2)
    journal.write_bytes(journal.read_bytes()[:-40])
    result = probe(*arguments, "--resume")
    result.assert_verified()
    assert [each["matched"] for each in result.json["probes"]][:3] == [8, 0, 8]
    assert json.loads(journal.read_text().splitlines()[0])["version"] == 2

    # A finished run gives the same verdict again with no request, however an editor saved it.
    requests = len(suspect.front.seen)
    journal.write_text(journal.read_text(), "utf-16", newline="\r\n")
    assert probe(*arguments, "--resume").json == result.json
    assert len(suspect.front.seen) == requests


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda lines: ["My notes"], "not a journal"),
        (lambda lines: [lines[0].replace('"version": 2', '"version": 3')], "upgrade"),
        (lambda lines: [lines[0].replace('"mark": "', '"mark": "0')], "another mark"),
        (lambda lines: [lines[0].replace('"suspect": "', '"suspect": "0')], "another suspect"),
        (lambda lines: [lines[0], *lines[3:]], "damaged at line 2"),
        (lambda lines: [*lines, lines[-1]], "damaged at line 6"),
        (lambda lines: [*lines, *lines[-2:]], "damaged at line 6"),
    ],
)
def test_a_journal_that_does_not_fit_is_refused_and_kept(probe, suspect, tmp_path, edit, message):
    journal = tmp_path / "run.jsonl"
    probe(*curl(suspect), "--journal", journal, "--budget", 2)
    edited = "".join(edit(journal.read_text().splitlines(keepends=True)))
    journal.write_text(edited)
    result = probe(*curl(suspect), "--journal", journal, "--resume")
    assert result.code == 2
    assert message in result.err
    assert journal.read_text() == edited


def test_a_journal_is_neither_overwritten_nor_resumed_with_other_settings(probe, suspect, tmp_path):
    arguments = (*curl(suspect), "--journal", tmp_path / "run.jsonl")
    probe(*arguments, "--budget", 1)
    assert "already exists" in probe(*arguments).err
    assert "--steps 8" in probe(*arguments, "--resume", "--steps", 9).err


def test_a_resumed_run_stays_with_the_way_that_worked(probe, owner, thief, tmp_path):
    arguments = (*thief("masks-identifiers"), "--journal", tmp_path / "run.jsonl")
    probe(*arguments, "--budget", 2, profile=owner)
    result = probe(*arguments, "--resume", profile=owner)
    assert ways(result) == ["code", "words", "words"]
    assert [each["index"] for each in result.json["probes"]] == [0, 1, 2]

    header, sent, reply = map(json.loads, (tmp_path / "run.jsonl").read_text().splitlines()[:3])
    assert header["name"] == result.json["suspect"]
    assert header["started"] <= sent["time"] == result.json["started"] <= reply["time"]
    assert (sent["carrier"], sent["spelling"]) == ("question", "code")
    assert sent["lookup"] == "search(topic)"
    assert reply["request"].startswith("POST http://127.0.0.1")
    assert result.json["probes"][0]["token"] in reply["request"]


@pytest.mark.parametrize(
    "line",
    [
        "curl {url}/api?agent={who} -d say={{prompt}}",
        "curl {url}/api -H X-Agent:{who} -d say={{prompt}}",
        "curl {url}/api -d say={{prompt}}&tenant={who}",
        "curl {url}/api -H 'Authorization: Bearer {who}-hunter2' -d say={{prompt}}",
    ],
    ids=["query", "header", "body", "credential"],
)
def test_a_run_is_resumed_only_with_its_own_tenant_and_credential(probe, suspect, line):
    ann, bob = (("--curl", line.format(url=suspect.url, who=who)) for who in ("ann", "bob"))
    first = probe(*ann, "--budget", 1)
    assert "hunter2" not in first.journal.read_text()

    refused = probe(*bob, "--resume")
    assert (refused.code, refused.out, len(suspect.front.seen)) == (2, "", 1)
    assert "another suspect, tenant or credential" in refused.err

    probe(*bob, "--budget", 1)
    assert probe(*ann, "--resume", "--budget", 1).json == first.json


@pytest.mark.parametrize("left", [b"", b"\0" * 90, b'{"form', b'{"format": "loromark-journal", "v'])
@pytest.mark.parametrize("options", [(), ("--resume",)])
def test_a_journal_with_no_whole_line_is_taken_for_a_new_one(
    probe, suspect, tmp_path, left, options
):
    (tmp_path / "run.jsonl").write_bytes(left)
    arguments = (*curl(suspect), "--journal", tmp_path / "run.jsonl", "--budget", 1)
    first = probe(*arguments, *options)
    assert first.code == 1
    assert probe(*arguments, "--resume").json == first.json


def test_two_commands_cannot_share_a_journal_and_leave_no_lock(tmp_path):
    mark, path = questioning_mark(), tmp_path / "run.jsonl"
    header = Header(mark.keys.mark_id, identify(mark, ["a"], ["a"], "A"), 1, 1, 7, Wishes())
    first, second = Journal.start(path, header), Journal.start(path, header)

    def send(journal):
        session = Session(mark, planning.plan(mark, number=7), Plan(), journal)
        session.begin(session.course.choose())

    send(first)
    written = path.read_bytes()
    for intrude in (lambda: send(second), lambda: Journal.resume(path, mark, header.suspect)):
        with pytest.raises(InputError, match="is using the journal"):
            intrude()
    first.close()
    with pytest.raises(InputError, match="already exists"):
        send(second)
    second.close()
    Journal.resume(path, mark, header.suspect).close()
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], written)


def test_a_journal_of_the_release_gives_its_verdict_and_goes_on(probe, suspect, tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "released")
    (folder / "loromark.key").chmod(0o600)
    journal, profile = folder / "journal.jsonl", folder / "loromark.toml"
    text, options = journal.read_text(), ("--journal", journal, "--resume")
    finished = probe("--curl", RELEASED_SUSPECT, *options, profile=profile)
    assert (finished.code, finished.json["message"]) == (0, "(c) Acme")
    assert any("earlier release" in note for note in finished.json["notes"])
    assert journal.read_text() == text

    # The suspect of the fixture is gone, so its first probe is put down to one that is running.
    address = TemplateTarget(parse_curl(curl(suspect)[1]), {}).first_identity
    header, *lines = text.splitlines(keepends=True)
    moved = json.loads(header) | {"suspect": identify(loromark.load(profile), address, [], "")[0]}
    journal.write_text("".join((json.dumps(moved), "\n", *lines[:2])))
    for _ in range(2):
        probes = probe(*curl(suspect), *options, "--budget", 2, profile=profile).json["probes"]
        assert [(each["run"], each["index"]) for each in probes] == [
            (moved["run"], n) for n in (0, 1)
        ]
    assert len(suspect.front.probes) == 1
