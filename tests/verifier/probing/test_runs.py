"""How long a run goes on, older epochs, and a referee's run."""

import contextlib
import json
import os
import pty
import re
import subprocess

import pytest

import loromark
from loromark.scheme.route import Router
from loromark_cli.main import main
from loromark_verifier.custody.bundle import Bundle
from loromark_verifier.custody.envelope import Envelope
from loromark_verifier.probing import tally
from loromark_verifier.probing.session import Plan, Session
from tests.support.marks import save_mark, seeded_mark
from tests.support.programs import LOROMARK
from tests.support.programs import loromark as command
from tests.verifier.probing.conftest import curl, questioning_mark, ways
from tests.verifier.targets.agent import SHOP
from tests.verifier.targets.chat_apps import chat_app
from tests.verifier.targets.conftest import CATALOGUE, MESSAGE, wrapped
from tests.verifier.targets.serving import cut, status


def test_the_default_budget_lets_two_behaviors_spell_a_long_message(probe, tmp_path):
    message = "(c) 2026 Acme Corporation, all rights kept"
    small = save_mark(seeded_mark(CATALOGUE[:2], message=message), tmp_path)
    result = probe("--", *wrapped(small), profile=small)
    assert result.json["message"] == message
    assert len(result.replies) >= len(message)


@pytest.mark.usefixtures("seeded_runs")
def test_an_unrelated_agent_is_given_up_on_unless_a_budget_is_set(probe, serve, unmarked):
    # Its habit fits some routes by chance, which earns it more probes.
    arguments = (*curl(serve(lambda _: chat_app(unmarked))), "--steps", 16)
    assert len(probe(*arguments).replies) == 8
    assert len(probe(*arguments, "--resume", "--budget", 10).replies) == 10


@pytest.mark.usefixtures("seeded_runs")
def test_a_run_does_not_wait_for_a_message_that_renaming_hides(probe, suspect):
    result = probe("--curl", f"curl {suspect.url}/api?renamed=1 -d say={{prompt}}")
    assert result.code == 0
    assert len(result.replies) < 24
    assert "--budget" not in result.err


def test_the_parameters_carrier_works_by_listing_and_is_refused_by_arguments(probe, profile):
    options = ("--carrier", "parameters")
    probe(*options, "--steering", "listing", "--", *wrapped(profile)).assert_verified()
    result = probe(*options, "--", *SHOP)
    assert result.code == 2
    assert "--steering listing" in result.err


def test_each_probe_command_starts_a_new_run_and_leaves_the_folder_alone(
    probe, suspect, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    first, second = (probe(*curl(suspect)).json["probes"][0] for _ in range(2))
    assert first["run"] != second["run"]
    assert os.listdir() == []


@pytest.mark.usefixtures("seeded_runs")
def test_a_copy_that_still_has_the_old_key_is_reached(probe, suspect, tmp_path, capsys):
    rotated = save_mark(seeded_mark(CATALOGUE, message=MESSAGE), tmp_path)
    assert main(["key", "rotate", f"--profile={rotated}"]) == 0
    capsys.readouterr()
    probe(*curl(suspect), "--budget", 2, profile=rotated).assert_not_verified()
    probe(*curl(suspect), "--epoch", 1, profile=rotated).assert_verified()
    unaided = probe(*curl(suspect), profile=rotated)
    unaided.assert_verified()
    assert [each["epoch"] for each in unaided.json["probes"]] == [2] * 8 + [1] * 2


def test_a_referee_sends_a_fixed_number_of_probes_and_never_computes_a_route(
    probe, suspect, tmp_path, monkeypatch
):
    owner = save_mark(seeded_mark(CATALOGUE, message=MESSAGE), tmp_path / "owner")
    referee, bundle, key = tmp_path / "referee", tmp_path / "bundle.json", tmp_path / "epoch.key"
    command("key", "export", "prober", "--out", referee, "--profile", owner)
    assert loromark.load(referee).keys.role == "prober"
    monkeypatch.delattr(Router, "__init__")

    assert probe(*curl(suspect), profile=referee).code == 2
    assert suspect.front.seen == []
    result = probe(*curl(suspect), "--bundle", bundle, profile=referee)
    assert (result.code, result.json["verified"]) == (0, None)
    assert len(suspect.front.probes) == 32

    command("key", "rotate", "--profile", owner)
    command("key", "disclose", 1, "--out", key, "--profile", owner)
    audit = command("audit", bundle, "--key", key, "--json")
    assert (audit.returncode, json.loads(audit.stdout)["message"]) == (0, MESSAGE)


@pytest.mark.parametrize(
    ("faults", "code"), [([None, status(403)], 2), ([cut(0.9), cut(0.9)], 0)], ids=["shut", "cut"]
)
def test_a_referee_keeps_a_bundle_of_a_suspect_that_fails(
    probe, suspect, profile, tmp_path, faults, code
):
    referee, bundle = tmp_path / "referee", tmp_path / "bundle.json"
    assert main(["key", "export", "prober", f"--out={referee}", f"--profile={profile}"]) == 0
    suspect.front.faults += faults
    assert probe(*curl(suspect), "--bundle", bundle, "--budget", 2, profile=referee).code == code
    assert len(Envelope.read(bundle, "bundle").open(Bundle).probes) == 2


def test_replies_count_against_the_size_of_a_run_as_a_bundle_spells_them(monkeypatch):
    monkeypatch.setattr(tally, "MAX_RUN_CHARACTERS", 1000)
    mark = seeded_mark(CATALOGUE)
    session = Session(mark, [mark.start_run()], Plan(budget=2))
    session.begin(session.course.choose())
    session.settle("\0" * 200, "answered")
    assert session.course.finished()


def test_a_terminal_shows_the_bits_growing(suspect, profile):
    screen, terminal = pty.openpty()
    process = subprocess.Popen(
        [*LOROMARK, "probe", "--json", "--profile", profile, *curl(suspect)],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm", "COLUMNS": "100"},
    )
    os.close(terminal)
    shown = b""
    with open(screen, "rb", buffering=0) as file, contextlib.suppress(OSError):
        while chunk := file.read(4096):
            shown += chunk
    assert json.loads(process.communicate(timeout=60)[0])["verified"]
    bits = [int(found) for found in re.findall(rb"(\d+) of 40 bits", shown)]
    assert bits == sorted(bits)
    assert bits[0] < 40 <= bits[-1]


def test_a_referee_asks_few_questions_and_the_audit_agrees(probe, thief, tmp_path, capsys):
    owner = f"--profile={save_mark(questioning_mark(), tmp_path / 'owner')}"
    referee, bundle, key = tmp_path / "referee", tmp_path / "bundle.json", tmp_path / "epoch.key"
    assert main(["key", "export", "prober", f"--out={referee}", owner]) == 0
    capsys.readouterr()
    result = probe(*thief("masks-identifiers"), "--bundle", bundle, profile=referee)
    assert ways(result) == ["code", *["words"] * 6]
    assert result.json["tried"][-1]["outcome"] == "candidates"

    assert main(["key", "rotate", owner]) == 0
    assert main(["key", "disclose", "1", f"--out={key}", owner]) == 0
    assert main(["audit", str(bundle), f"--key={key}"]) == 0


def test_an_old_copy_is_found_with_no_flags_and_gets_a_bundle(probe, thief, tmp_path, capsys):
    rotated, bundle = save_mark(questioning_mark(), tmp_path), tmp_path / "bundle.json"
    assert main(["key", "rotate", f"--profile={rotated}"]) == 0
    capsys.readouterr()
    result = probe(*thief("relays"), "--bundle", bundle, profile=rotated)
    assert (result.code, result.json["incomplete"], bundle.exists()) == (0, False, True)
    assert [each["epoch"] for each in result.json["tried"]] == [2] * 6 + [1] * 2
