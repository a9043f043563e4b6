"""Writes `loromark.toml`. Updating one keeps the owner's comments and settings."""

from __future__ import annotations

from typing import Any

import tomlkit

from loromark.carriers.parameters import Parameters
from loromark.carriers.slots import DEFAULT_SLOTS, ChoiceSlot, DateSlot, Slot
from loromark.profile import VERSION, Profile
from loromark.scheme.epoch import Epoch
from loromark.storage.profile_reader import read_profile

_HEADING = """\
# A loromark profile. It holds no secret; keep it in version control.
# The key file pins each epoch's message and behaviors: `loromark init` changes them.
"""


def _profile_table(profile: Profile) -> dict[str, Any]:
    """The profile as plain data, with defaults left out."""
    table = {
        "version": _version(profile),
        "id": profile.mark_id,
        "key": profile.key,
        "upstream": profile.upstream and _changed(profile.upstream),
        "steering": _changed(profile.steering),
        "probes": _changed(profile.probing),
        "parameters": _parameters(profile.parameters),
        "init": _changed(profile.choices),
        "licensees": [_changed(licensee) for licensee in profile.licensees],
        "epochs": [_epoch(epoch) for epoch in profile.epochs],
    }
    return _filled(table)


def _version(profile: Profile) -> int:
    """The oldest that can hold it, so that a copy that was not upgraded can still read it."""
    newer = any(epoch.scheme > 1 or epoch.disclosed for epoch in profile.epochs)
    return VERSION if newer or any(profile.choices) or profile.probing.question_steps else 1


def write_profile(profile: Profile, previous: str | None = None) -> str:
    """The file's text. Given the `previous` text, only the sections that changed are rewritten."""
    text = _HEADING if previous is None else previous.replace("\r\n", "\n")
    old = {} if previous is None else _profile_table(read_profile(text, "the profile"))
    new = _profile_table(profile)
    document = tomlkit.parse(text if text.endswith("\n") else text + "\n")
    for name in old.keys() - new.keys():
        del document[name]
    for name, value in new.items():
        before = old.get(name)
        if value == before:
            continue
        if name == "epochs" and before and _only_disclosed(before, value):
            for row in document[name]:
                dates = (each.get("disclosed") for each in value if each["number"] == row["number"])
                if date := next(dates):
                    row["disclosed"] = date
        elif isinstance(value, list) and before and value[: len(before)] == before:
            for row in value[len(before) :]:
                document[name].append(_row(row, spaced=True))
        else:
            document[name] = _rows(value) if isinstance(value, list) else value
    return tomlkit.dumps(document)


def _only_disclosed(before: list[dict[str, Any]], after: list[dict[str, Any]]) -> bool:
    undated = {"disclosed": None}
    return [row | undated for row in before] == [row | undated for row in after]


def write_parameters(parameters: Parameters) -> str:
    return tomlkit.dumps(_filled({"parameters": _parameters(parameters)}))


def _rows(rows: list[dict[str, Any]]) -> Any:
    tables = tomlkit.aot()
    for place, row in enumerate(rows):
        tables.append(_row(row, spaced=place > 0))
    return tables


def _row(row: dict[str, Any], *, spaced: bool) -> Any:
    table = tomlkit.table()
    table.trivia.indent = "\n" if spaced else ""
    for name, value in row.items():
        if name == "behaviors":
            table[name] = tomlkit.array().multiline(True)
            table[name].extend(_inline(entry) for entry in value)
        elif name == "lookups":
            table[name] = tomlkit.aot()
            for entry in value:
                table[name].append(_row(entry, spaced=True))
        elif isinstance(value, str):
            table[name] = _string(value)
        else:
            table[name] = _inline(value) if name == "lookup" else value
    return table


def _inline(entry: dict[str, str]) -> Any:
    table = tomlkit.inline_table()
    for name, text in entry.items():
        table[name] = _string(text)
    return table


def _string(text: str) -> Any:
    return tomlkit.string(text, literal='"' in text and "'" not in text and text.isprintable())


def _epoch(epoch: Epoch) -> dict[str, Any]:
    table = {
        "number": epoch.number,
        "message": epoch.message,
        "repeats": epoch.repeats,
        "salt": epoch.salt and epoch.salt.hex(),
        "disclosed": epoch.disclosed,
        "lookup": epoch.lookup and _changed(epoch.lookup),
        "behaviors": [{"tool": b.tool, "arguments": b.arguments_json} for b in epoch.catalogue],
        "descriptions": dict(epoch.descriptions),
        "lookups": [{**_changed(each), "kind": each.kind} for each in epoch.lookups],
    }
    return _filled(table)


def _parameters(parameters: Parameters) -> dict[str, Any]:
    table = {
        "tag_bits": parameters.tag_bits != Parameters.tag_bits and parameters.tag_bits,
        "steps": parameters.steps,
        "allow_weak": parameters.allow_weak,
        "slots": parameters.slots != DEFAULT_SLOTS and [_slot(s) for s in parameters.slots],
    }
    return _filled(table)


def _slot(slot: Slot) -> dict[str, Any]:
    if isinstance(slot, ChoiceSlot):
        return {"name": slot.name, "choices": list(slot.choices)}
    if isinstance(slot, DateSlot):
        last = slot.first.fromordinal(slot.first.toordinal() + slot.size - 1)
        return {"name": slot.name, "from": slot.first, "to": last}
    return {"name": slot.name, "from": slot.first, "to": slot.first + slot.size - 1}


def _changed(record: Any) -> dict[str, Any]:
    """A named tuple's fields that differ from their defaults."""
    return {
        name: list(value) if isinstance(value, tuple) else value
        for name, value in record._asdict().items()
        if name not in record._field_defaults or value != record._field_defaults[name]
    }


def _filled(table: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in table.items() if value}
