"""Reads `loromark.toml`. It is on the relay's start-up path, so it needs only tomllib."""

from __future__ import annotations

import datetime
import tomllib
from typing import Any

from loromark.carriers import reference
from loromark.carriers.parameters import LEAST_BITS, MAX_TAG_BITS, Parameters
from loromark.carriers.slots import DEFAULT_SLOTS, ChoiceSlot, DateSlot, NumberSlot, Slot, canonical
from loromark.errors import InputError
from loromark.fields import Fields, check_version
from loromark.profile import VERSION, Licensee, Probing, Profile, Steering, Upstream
from loromark.scheme.catalogue import Behavior
from loromark.scheme.epoch import DEFAULT_REPEATS, MAX_EPOCH, Epoch, Lookup

_MAX_HOURS = 24 * 366
_MAX_PARAMETER_STEPS = 8192
_MAX_SLOT_NUMBER = 10**18
_RESTORE = "restore the catalogue from version control; `loromark init` makes a new one"


def read_profile(text: str, source: str) -> Profile:
    table = _parse(text, source)
    if "version" in table:
        check_version(table, source, VERSION)
    sections = ("upstream", "steering", "probes", "parameters", "epochs", "licensees")
    fields = Fields(table, source, "version", "id", "key", *sections)
    fields.get("version", int)
    return Profile(
        mark_id=fields.get("id", str),
        epochs=_epochs(fields),
        upstream=_upstream(fields),
        key=fields.optional("key", str),
        steering=_steering(fields.table("steering", *Steering._fields)),
        probing=_probing(fields.table("probes", *Probing._fields)),
        parameters=_parameters(fields),
        licensees=tuple(_licensee(row) for row in fields.tables("licensees", *Licensee._fields)),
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
    epochs = sorted(map(_epoch, fields.tables("epochs", *known)), key=lambda epoch: epoch.number)
    if not epochs:
        raise fields.error("epochs", "is missing", _RESTORE)
    if len({epoch.number for epoch in epochs}) < len(epochs):
        raise fields.error("epochs", "has the same number twice", _RESTORE)
    return tuple(epochs)


def _epoch(row: Fields) -> Epoch:
    lookup = row.table("lookup", *Lookup._fields)
    has_lookup = row.optional("lookup", dict) is not None
    parts = (
        row.integer("number", 1, MAX_EPOCH),
        row.get("message", str),
        tuple(_behavior(entry) for entry in row.tables("behaviors", "tool", "arguments")),
        row.get("repeats", int, DEFAULT_REPEATS),
        row.string_map("descriptions"),
        Lookup(lookup.get("tool", str), lookup.get("argument", str)) if has_lookup else None,
    )
    try:
        return Epoch(*parts)
    except InputError as error:
        raise row.error("number", f"names an edited epoch: {error.fact}", _RESTORE) from None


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
    steps = table.integer("steps", 1, reference.MAX_STEPS, default.steps)
    return Probing(steps, table.integer("hours", 1, _MAX_HOURS, default.hours), wording)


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
