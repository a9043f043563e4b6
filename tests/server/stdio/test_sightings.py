import json
import os
import resource
import stat
import subprocess
import time
from datetime import datetime

import pytest

import loromark
from loromark.profile import Steering
from loromark_server import sightings
from loromark_server.sighting_reader import read_sightings
from loromark_server.sightings import SightingLog
from tests.server.stdio.wire import MIRROR, call, context, feed, line, request, serve_command
from tests.support import programs
from tests.support.marks import LOOKUPS, save_mark, seeded_mark

FIRST_RELEASE = (
    '{"version": 1, "time": "2020-12-24T09:16:59Z",'
    ' "probe": "8fab4f26-383c-4bd5-a669-80aecd6dd371",'
    ' "epoch": 1, "run": 2478206, "index": 0, "licensee": "acme", "credential": null}\n'
)


@pytest.fixture
def saved(profile):
    return loromark.load(profile)


@pytest.fixture
def log(profile):
    return profile.with_name("loromark-sightings.jsonl")


def listed(profile, *arguments, **options):
    return programs.loromark("sightings", "--profile", profile, *arguments, **options)


def test_each_probe_that_arrives_is_listed_once(mark, profile, log):
    assert listed(profile).stdout == "No probe has been sighted.\n"
    first, second = mark.trigger(), mark.trigger("Sum it up", carrier="parameters")
    listings = [request("tools/list", _meta=context(second, step)) for step in range(8)]
    data = b"".join(map(line, [call("find", {"query": first.token}), *listings]))
    feed(serve_command(profile, MIRROR), data)
    rows = json.loads(listed(profile, "--json").stdout)["sightings"]
    assert [(row["probe"], row["run"]) for row in rows] == [
        (first.token, first.run),
        (second.token, None),
    ]
    assert abs(datetime.fromisoformat(rows[0]["time"]).timestamp() - time.time()) < 600
    assert first.token in listed(profile).stdout
    assert stat.S_IMODE(log.stat().st_mode) == 0o600


def test_a_replay_adds_nothing_even_with_a_new_process_for_each_call(mark, profile, log):
    data = line(call("find", {"query": mark.trigger().token}))
    for _ in range(3):
        assert feed(serve_command(profile, MIRROR), data * 50).count(b"Step 1 of") == 50
    assert len(log.read_bytes().splitlines()) == 1


def test_a_replay_with_ever_new_credentials_is_bounded(saved, log):
    probe, other = saved.trigger(), saved.trigger()
    for number in range(200):
        SightingLog(saved).record(probe, credential=f"Bearer {number}")
    SightingLog(saved).record(other)
    expected = [probe.token] * sightings.MAX_CALLERS_OF_A_PROBE + [other.token]
    assert [each["probe"] for each in read_sightings(log).sightings] == expected


def test_several_processes_share_one_log(mark, serve, log):
    hosts = {serve(MIRROR): [mark.trigger(steps=1).token for _ in range(100)] for _ in range(3)}
    for host in hosts:
        host.ask(request("ping"))
    for host, tokens in hosts.items():
        host.send(*(call("find", {"query": token}) for token in tokens))
    for host in hosts:
        host.process.communicate()
    found, damaged = read_sightings(log)
    assert not damaged
    assert sorted(each["probe"] for each in found) == sorted(t for ts in hosts.values() for t in ts)


def test_a_credential_is_kept_only_as_a_fingerprint_that_its_owner_can_match(saved, profile, log):
    probe, recorder = saved.trigger(), SightingLog(saved)
    recorder.record(probe, licensee="acme", credential="Bearer hunter2")
    recorder.record(probe, licensee="other", credential="Bearer swordfish")
    assert "hunter2" not in log.read_text()
    result = listed(
        profile, "--credential-env", "KEY", "--json", env=os.environ | {"KEY": "hunter2"}
    )
    assert [row["licensee"] for row in json.loads(result.stdout)["sightings"]] == ["acme"]
    mistake = listed(profile, "--credential-env", "hunter2")
    assert mistake.returncode == 2
    assert "hunter2" not in mistake.stderr


def fill_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (50, 50))


@pytest.mark.parametrize("obstacle", ["full disk", "folder", "size limit"])
def test_a_log_that_cannot_be_written_does_not_disturb_traffic(mark, serve, log, obstacle):
    if obstacle == "folder":
        log.mkdir()
    if obstacle == "size limit":
        log.write_bytes(b"\n" * sightings.MAX_LOG_BYTES)
    host = serve(
        stderr=subprocess.PIPE,
        preexec_fn=fill_disk if obstacle == "full disk" else None,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    for _ in range(5):
        assert host.ask(call("find", {"query": mark.trigger().token}))["result"]["isError"]
        assert host.use("echo", a=1) == {"a": 1}
    _, errors = host.process.communicate()
    assert 1 <= errors.count(b"cannot add a sighting") <= 2


def test_a_line_that_was_cut_short_costs_only_itself(saved, profile, log):
    log.write_text('{"version": 1, "ti')
    probe = saved.trigger()
    SightingLog(saved).record(probe, licensee="\x1b[2Jacme")
    result = listed(profile)
    assert probe.token in result.stdout
    assert "\x1b" not in result.stdout
    assert "skipped 1 damaged line" in result.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_log_saved_by_an_editor_reads_the_same(saved, log, encoding):
    for _ in range(2):
        SightingLog(saved).record(saved.trigger())
    clean = read_sightings(log)
    log.write_text(log.read_text(), encoding, newline="\r\n")
    assert read_sightings(log) == clean
    assert len(clean.sightings) == 2


@pytest.mark.parametrize(
    ("content", "cause"),
    [("a,b\n1,2\n", "no line of"), ('{"version": 2, "probe": 1}', "format version 2")],
)
def test_a_file_that_is_no_log_of_this_release_is_refused(profile, log, content, cause):
    log.write_text(content)
    result = listed(profile, log)
    assert (result.returncode, cause in result.stderr) == (2, True)


def test_the_log_can_be_turned_off(tmp_path):
    profile = save_mark(seeded_mark(steering=Steering(sightings="")), tmp_path)
    mark = loromark.load(profile)
    SightingLog(mark).record(mark.trigger())
    assert sorted(path.name for path in tmp_path.iterdir()) == ["loromark.key", "loromark.toml"]
    assert "turns sightings off" in listed(profile).stderr


def test_the_owners_own_checks_are_told_from_a_suspects_probes(tmp_path, monkeypatch):
    profile = save_mark(seeded_mark(0, lookups=LOOKUPS), tmp_path)
    mark = loromark.load(profile)
    (tmp_path / "loromark-sightings.jsonl").write_text(FIRST_RELEASE)
    origins = ["doctor", "self-test", "anything else"]
    questions = [mark.trigger(spelling="words") for _ in origins]
    for origin, question in zip(origins, questions, strict=True):
        monkeypatch.setenv(sightings.ORIGIN_VARIABLE, origin)
        SightingLog(mark).record(question)
    rows = json.loads(listed(profile, "--json").stdout)["sightings"]
    assert [row["origin"] for row in rows] == [None, "doctor", "self-test", None]
    assert [row["carrier"] for row in rows] == [None, *["question"] * 3]
    table = listed(profile).stdout.splitlines()
    assert questions[0].token in table[2]
    assert table[2].endswith("doctor")
