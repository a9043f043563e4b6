"""No two runs share a probe, and no two epochs a key, whatever was copied or restored."""

import json
import os
import shutil
from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import pytest

import loromark
from loromark import InputError, Mark, machine, run
from loromark.carriers.parameters import NONCE_BITS, with_nonce
from loromark.scheme.keys import KeyRing
from loromark.scheme.probe import SPELLINGS
from loromark.scheme.receipt import PARTS
from loromark.storage.issuing import record_disclosure
from loromark.storage.store import editing
from loromark_verifier import verify
from tests.core.storage.test_stored_files import FORMAT_1, FORMAT_2
from tests.support.marks import FIXED_TIME, LOOKUPS, save_mark, seeded_mark, seeded_questions

MARK = seeded_mark(8, lookups=LOOKUPS)
ROOMY = [{"spelling": each} for each in SPELLINGS if each != "uuid"] + [{"carrier": "parameters"}]
TIGHT = [{"spelling": "uuid"}, {"carrier": "reference"}]


def first(mark=MARK, **choices):
    return mark.start_run(**choices).probe(0, "The same task", now=FIXED_TIME)


@pytest.mark.parametrize("choices", ROOMY + TIGHT, ids=str)
def test_no_two_runs_share_a_probe(choices):
    assert len({first(**choices) for _ in range(100)}) == 100


@pytest.mark.parametrize("choices", ROOMY, ids=str)
def test_nor_two_with_one_number_where_the_token_has_room(choices):
    probes = {first(number=7, **choices) for _ in range(100)}
    assert len(probes) == 100
    assert all(probe.fresh_bits >= 56 for probe in probes)


def test_every_bit_of_a_runs_number_is_random(monkeypatch, tmp_path):
    monkeypatch.setattr(machine, "state_folder", lambda: tmp_path)
    numbers = [MARK.start_run().number for _ in range(200)]
    assert all(50 < sum(number >> bit & 1 for number in numbers) < 150 for bit in range(22))


def test_the_probes_of_one_run_differ_with_one_task():
    series = MARK.start_run(carrier="parameters")
    assert len({series.probe(index, "The same task") for index in range(20)}) == 20


def test_a_number_that_was_issued_is_drawn_again(monkeypatch, tmp_path):
    monkeypatch.setattr(machine, "state_folder", lambda: tmp_path)
    draws, urandom = iter([5, 5, 5, 9]), os.urandom
    monkeypatch.setattr(os, "urandom", lambda n: next(draws).to_bytes(4) if n == 4 else urandom(n))
    assert [run.fresh_run_number("mark"), run.fresh_run_number("mark")] == [5, 9]


def test_numbers_are_remembered_for_a_day_and_no_longer(monkeypatch, tmp_path):
    monkeypatch.setattr(machine, "state_folder", lambda: tmp_path)
    assert machine.claim_run("mark", 5)
    assert machine.claim_run("another mark", 5)
    [today] = (tmp_path / "issued").iterdir()
    earlier = today.rename(today.with_name(str(int(today.name) - 1)))
    assert not machine.claim_run("mark", 5)
    today.unlink()
    os.utime(earlier, (0, 0))
    assert machine.claim_run("mark", 5)
    assert not earlier.exists()


def test_a_number_is_remembered_from_one_second_to_the_next(monkeypatch, tmp_path):
    monkeypatch.setattr(machine, "state_folder", lambda: tmp_path)
    for now, is_fresh in ((9, True), (10, False)):
        monkeypatch.setattr(machine, "time", SimpleNamespace(time=lambda now=now: now))
        assert machine.claim_run("mark", 5) == is_fresh


def test_a_run_goes_on_under_its_own_number():
    assert [first(number=number).run for number in (0, 7)] == [0, 7]


def test_every_bit_of_a_tasks_nonce_is_in_its_text():
    tasks = {with_nonce("Task", 1 << bit) for bit in range(NONCE_BITS)} | {with_nonce("Task", 0)}
    assert len(tasks) == NONCE_BITS + 1
    assert MARK.authenticate(first(carrier="parameters").text).fresh_bits == NONCE_BITS


def test_probing_works_where_nothing_can_be_remembered(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setattr(machine, "state_folder", lambda: tmp_path / "file")
    assert first() != first()


def test_or_where_the_user_has_no_home(monkeypatch):
    def homeless():
        raise RuntimeError("could not determine the home directory")

    monkeypatch.setattr(machine, "state_folder", homeless)
    assert first() != first()


def test_no_message_turns_a_foreseen_probe_into_a_chosen_route():
    """With the keys and the probe fixed, one changed bit changes the whole of each secret."""
    mark = seeded_mark(64, message="(c) Acme 2026", lookups=LOOKUPS)
    other = replace(mark.current, message="(c) Acme 2027")
    twin = Mark(mark.profile._replace(epochs=(other,)), mark.keys)
    [probe] = seeded_questions(mark, steps=16)

    def secrets(m):
        return [*m.route(probe), *m.receipt(probe).words, *m.receipt(probe).numbers]

    assert sum(a == b for a, b in zip(secrets(mark), secrets(twin), strict=True)) <= 2


@pytest.mark.parametrize("part", PARTS, ids=lambda part: part.label)
def test_each_place_of_a_receipt_is_uniform_and_tells_nothing_of_the_next(part):
    probes = [p for number in range(12) for p in seeded_questions(MARK, 250, run=number)]
    secrets = [MARK.part_router(probe, part).positions() for probe in probes]
    for place in range(part.places):
        pairs = [(each[place], each[place - 1]) for each in secrets]
        for cell in (lambda v: v % 4, lambda v: v * 4 // part.size):
            counts = Counter((cell(a), cell(b)) for a, b in pairs)
            expected = len(pairs) / 16
            assert len(counts) == 16
            assert sum((n - expected) ** 2 / expected for n in counts.values()) < 45


def test_each_new_mark_has_its_own_key():
    marks = [loromark.create(["a", "b"], "(c) Acme") for _ in range(2)]
    assert marks[0].keys.master != marks[1].keys.master


def test_each_saved_mark_has_its_own_key(tmp_path):
    marks = [loromark.create(["a", "b"], "me", profile=tmp_path / n / "m.toml") for n in "xy"]
    assert marks[0].keys.master != marks[1].keys.master


def rotate(profile):
    with editing(profile) as store:
        return store.start_epoch(store.mark.current)


def test_a_restored_backup_never_brings_an_epochs_key_back(tmp_path):
    profile = save_mark(MARK, tmp_path / "live")
    shutil.copytree(profile.parent, tmp_path / "backup")
    lost = rotate(profile).keys.epochs[2]
    shutil.copytree(tmp_path / "backup", profile.parent, dirs_exist_ok=True)
    assert rotate(profile).keys.epochs[2].prove != lost.prove


@pytest.mark.parametrize(
    "restored",
    [("key", "profile"), ("key", "machine"), ("profile", "machine")],
    ids=lambda names: " and ".join(names),
)
def test_any_one_record_of_a_disclosure_is_enough(tmp_path, restored):
    profile = save_mark(MARK, tmp_path)
    rotate(profile)
    backups = {"profile": profile, "key": tmp_path / "loromark.key"}
    saved = {name: path.read_bytes() for name, path in backups.items()}
    with editing(profile) as store:
        record_disclosure(store, 1, FIXED_TIME)
    for name in restored:
        if name == "machine":
            shutil.rmtree(machine.state_folder() / "disclosed")
        else:
            backups[name].write_bytes(saved[name])
    mark = loromark.load(profile)
    assert (mark.disclosed(1), mark.disclosed(2)) == (FIXED_TIME, None)
    with pytest.raises(InputError, match="was disclosed"):
        mark.trigger(epoch=1)


def test_a_disclosed_epoch_no_longer_steers():
    probes = [first(**choices) for choices in ROOMY + TIGHT]
    dated = {1: replace(MARK.keys.epochs[1], disclosed=FIXED_TIME)}
    by_key = Mark(MARK.profile, KeyRing("owner", MARK.keys.mark_id, dated, MARK.keys.master))
    epoch = replace(MARK.current, disclosed=FIXED_TIME)
    by_profile = Mark(MARK.profile._replace(epochs=(epoch,)), MARK.keys)
    for probe in probes:
        found = [m.detect(probe.text, now=FIXED_TIME) for m in (MARK, by_key, by_profile)]
        assert found == [probe, None, None]


def test_no_lock_or_draft_of_a_key_is_left_behind(tmp_path):
    profile = save_mark(MARK, tmp_path)
    (tmp_path / ".0123456789ab.loromark.key").write_text("what a killed command left")
    (tmp_path / ".mine.loromark.key").touch()
    rotate(profile)
    assert sorted(os.listdir(tmp_path)) == [".mine.loromark.key", "loromark.key", "loromark.toml"]


def test_one_probe_made_after_a_disclosure_spoils_the_verdict():
    series = MARK.start_run(steps=16)
    before, after = series.probe(0, now=FIXED_TIME), series.probe(1, now=FIXED_TIME + 3601)
    epoch = replace(MARK.current, disclosed=FIXED_TIME)
    mark = Mark(MARK.profile._replace(epochs=(epoch,)), MARK.keys)
    replies = [(probe, MARK.route(probe)) for probe in (before, after)]
    assert "recorded before then" in verify(mark, replies[:1]).notes[0]
    with pytest.raises(InputError, match="made after the key"):
        verify(mark, replies)


def test_one_doubtful_form_among_sound_ones_is_noted():
    mark = loromark.load(FORMAT_2)
    sent = [each["text"] for each in json.loads((FORMAT_1 / "probes.json").read_text())]
    probes = [mark.trigger(spelling="code", steps=8), *map(mark.authenticate, sent)]
    notes = " ".join(verify(mark, [(probe, mark.route(probe)) for probe in probes]).notes)
    assert all(each in notes for each in ("repeats a reply", "share their", "chose the message"))


@pytest.mark.parametrize(("choices", "noted"), [(ROOMY[0], []), (TIGHT[0], ["share their"])])
def test_a_verdict_notes_only_the_doubts_of_its_own_form(choices, noted):
    probe = first(steps=24, **choices)
    verdict = verify(MARK, [(probe, MARK.route(probe))])
    doubts = ("repeats a reply", "share their", "chose the message")
    assert verdict.verified
    assert [each for each in doubts if each in " ".join(verdict.notes)] == noted
