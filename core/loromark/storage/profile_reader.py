"""Reads `loromark.toml`. It is on the relay's start-up path, so it needs only tomllib."""

from __future__ import annotations

import datetime
import re
import tomllib
from typing import Any

from loromark.carriers.claims import MAX_STEPS
from loromark.carriers.parameters import LEAST_BITS, MAX_TAG_BITS, Parameters
from loromark.carriers.slots import DEFAULT_SLOTS, ChoiceSlot, DateSlot, NumberSlot, Slot, canonical
from loromark.errors import InputError
from loromark.fields import Fields, check_version
from loromark.profile import VERSION, Choices, Licensee, Probing, Profile, Steering, Upstream
from loromark.scheme.catalogue import Behavior
from loromark.scheme.epoch import (
    DEFAULT_REPEATS,
    MAX_EPOCH,
    MAX_REPEATS,
    SALT_BYTES,
    Epoch,
    check_message,
)
from loromark.scheme.lookup import MAX_LOOKUPS, Lookup

_MAX_HOURS = 24 * 366
_MAX_PARAMETER_STEPS = 8192
_MAX_SLOT_NUMBER = 10**18
_UNDO = "undo the edit; `loromark init` starts a new epoch"
_RESTORE = "restore the catalogue from version control; `loromark init` makes a new one"


def read_profile(text: str, source: str) -> Profile:
    table = _parse(text, source)
    if "version" in table:
        check_version(table, source, VERSION)
    sections = ("upstream", "steering", "probes", "parameters", "epochs", "licensees", "init")
    fields = Fields(table, source, "version", "id", "key", *sections)
    fields.get("version", int)
    choices = fields.table("init", *Choices._fields)
    return Profile(
        mark_id=fields.get("id", str),
        epochs=_epochs(fields),
        upstream=_upstream(fields),
        key=fields.optional("key", str),
        steering=_steering(fields.table("steering", *Steering._fields)),
        probing=_probing(fields.table("probes", *Probing._fields)),
        parameters=_parameters(fields),
        licensees=tuple(_licensee(row) for row in fields.tables("licensees", *Licensee._fields)),
        choices=Choices(*map(choices.strings, Choices._fields)),
    )


def read_parameters(text: str, source: str) -> Parameters:
    """Read a document that holds only a profile's [parameters] table."""
    return _parameters(Fields(_parse(text, source), source, "parameters"))


def _parse(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{source} is not valid TOML: {error}",
            "correct that line; a title or a note must start with #",
        ) from None


def _epochs(fields: Fields) -> tuple[Epoch, ...]:
    known = ("number", "message", "repeats", "behaviors", "lookup", "descriptions")
    rows = fields.tables("epochs", *known, "lookups", "salt", "disclosed")
    epochs = sorted(map(_epoch, rows), key=lambda epoch: epoch.number)
    if not epochs:
        raise fields.error("epochs", "is missing", _RESTORE)
    if len({epoch.number for epoch in epochs}) < len(epochs):
        raise fields.error("epochs", "has the same number twice", _RESTORE)
    return tuple(epochs)


def _epoch(row: Fields) -> Epoch:
    lookup = row.table("lookup", "tool", "argument")
    has_lookup = row.optional("lookup", dict) is not None
    parts = (
        row.integer("number", 1, MAX_EPOCH),
        _message(row),
        tuple(_behavior(entry) for entry in row.tables("behaviors", "tool", "arguments")),
        row.get("repeats", int, DEFAULT_REPEATS),
        row.string_map("descriptions"),
        Lookup(lookup.get("tool", str), lookup.get("argument", str)) if has_lookup else None,
        tuple(_lookup(entry) for entry in row.tables("lookups", *Lookup._fields)),
        _salt(row),
        row.optional("disclosed", int),
    )
    if parts[3] not in range(1, MAX_REPEATS + 1, 2):
        raise row.error("repeats", f"must be an odd number from 1 to {MAX_REPEATS}", _UNDO)
    if len(parts[6]) > MAX_LOOKUPS:
        raise row.error("lookups", f"has more than {MAX_LOOKUPS} entries", "keep the best ones")
    if parts[6] and parts[7] is None:
        raise row.error("lookups", "is in an epoch with no `salt`", "run `loromark init` again")
    try:
        return Epoch(*parts)
    except InputError as error:
        raise row.error("behaviors", f"was edited: {error.fact}", _RESTORE) from None


def _message(row: Fields) -> str:
    message = row.get("message", str)
    try:
        check_message(message)
    except InputError as error:
        raise row.error("message", f"was edited: {error.fact}", _UNDO) from None
    return message


def _salt(row: Fields) -> bytes | None:
    text = row.optional("salt", str)
    if text is not None and not re.fullmatch(f"[0-9a-f]{{{2 * SALT_BYTES}}}", text):
        raise row.error("salt", "was edited", _UNDO)
    return None if text is None else bytes.fromhex(text)


def _lookup(entry: Fields) -> Lookup:
    optional: dict[str, Any] = {
        name: entry.strings(name) if default == () else entry.get(name, str, default)
        for name, default in Lookup._field_defaults.items()
    }
    lookup = Lookup(entry.get("tool", str), entry.get("argument", str), **optional)
    if fault := lookup.fault():
        raise entry.error(*fault)
    return lookup


def _behavior(entry: Fields) -> Behavior:
    tool, arguments = entry.get("tool", str), entry.get("arguments", str)
    try:
        return Behavior.stored(tool, arguments)
    except (ValueError, RecursionError, InputError):
        raise entry.error("arguments", "is not a JSON object for a named tool", _RESTORE) from None


def _upstream(fields: Fields) -> Upstream | None:
    if fields.optional("upstream", dict) is None:
        return None
    table = fields.table("upstream", *Upstream._fields)
    command, url = table.strings("command"), table.optional("url", str)
    if bool(command) == bool(url):
        raise fields.error("upstream", "needs either `command` or `url`", "keep exactly one")
    return Upstream(command, table.optional("cwd", str), url, table.string_map("headers"))


def _steering(table: Fields) -> Steering:
    defaults = Steering()._asdict()
    steering = Steering(**{name: table.get(name, type(v), v) for name, v in defaults.items()})
    if steering.answer.count("{steps}") != 1:
        raise table.error("answer", "must hold {steps} once", "put it where the calls are listed")
    return steering


def _probing(table: Fields) -> Probing:
    default = Probing()
    wording = table.get("wording", str, default.wording)
    if "{reference}" not in wording:
        raise table.error("wording", "must hold {reference}", "put it where the identifier goes")
    steps = table.integer("steps", 1, MAX_STEPS, default.steps)
    hours = table.integer("hours", 1, _MAX_HOURS, default.hours)
    return Probing(steps, hours, wording, table.integer("question_steps", 0, MAX_STEPS, 0))


def _parameters(fields: Fields) -> Parameters:
    table = fields.table("parameters", "slots", "tag_bits", "steps", "allow_weak")
    rows = table.tables("slots", "name", "from", "to", "choices")
    has_steps = table.optional("steps", int) is not None
    parameters = Parameters(
        tuple(_slot(row) for row in rows) or DEFAULT_SLOTS,
        table.integer("tag_bits", 1, MAX_TAG_BITS, Parameters.tag_bits),
        table.integer("steps", 1, _MAX_PARAMETER_STEPS) if has_steps else None,
        table.get("allow_weak", bool, False),
    )
    if parameters.bits < LEAST_BITS and not parameters.allow_weak:
        raise fields.error(
            "parameters",
            f"is too weak: {parameters.warning}",
            f"widen the slots to {LEAST_BITS} bits or more, or set allow_weak = true",
        )
    return parameters


def _slot(row: Fields) -> Slot:
    name = row.get("name", str)
    if not canonical(name):
        raise row.error("name", "is empty")
    if choices := row.strings("choices"):
        if len({canonical(choice) for choice in choices} - {""}) < len(choices):
            raise row.error("choices", "must be distinct and not empty")
        return ChoiceSlot(name, choices)
    if row.holds("from", datetime.date):
        start = row.get("from", datetime.date)
        slot: Slot = DateSlot(name, start, (row.get("to", datetime.date) - start).days + 1)
    else:
        first = row.integer("from", 0, _MAX_SLOT_NUMBER)
        slot = NumberSlot(name, first, row.integer("to", 0, _MAX_SLOT_NUMBER) - first + 1)
    if slot.size < 2:
        raise row.error("to", "must be greater than `from`")
    return slot


def _licensee(row: Fields) -> Licensee:
    return Licensee(
        row.get("name", str), row.optional("epoch", int), row.optional("credential", str)
    )
