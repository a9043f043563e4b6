"""The key file: one line of JSON, so that it also fits an environment variable."""

from __future__ import annotations

import json
from typing import Any

from loromark.errors import InputError
from loromark.fields import Fields, check_version
from loromark.scheme import prf
from loromark.scheme.epoch import MAX_EPOCH
from loromark.scheme.keys import ROLES, EpochKeys, KeyRing, epoch_key

FORMAT = "loromark-key"
VERSION = 2
_CHECK_BYTES = 8
_RESTORE = "restore it from your backup; a key is never edited by hand"


def encode(ring: KeyRing) -> bytes:
    table = _without_none(
        format=FORMAT,
        version=max((keys.scheme for keys in ring.epochs.values()), default=1),
        role=ring.role,
        id=ring.mark_id,
        master=ring.master and ring.master.hex(),
        licensee=ring.licensee,
        licensees=list(ring.licensees),
        epochs=[_encode_epoch(ring, number) for number in sorted(ring.epochs)],
    )
    return (_compact({**table, "check": _check(table)}) + "\n").encode()


def decode(text: str, source: str) -> KeyRing:
    table = _parse(text, source)
    check_version(table, source, VERSION)
    check = str(table.pop("check", ""))
    if not (check.isascii() and prf.same(check.encode(), _check(table).encode())):
        raise InputError(f"the key {source} is damaged: its checksum is wrong", _RESTORE)
    known = ("format", "version", "role", "id", "master", "licensee", "licensees", "epochs")
    fields = Fields(table, source, *known)
    role = next((role for role in ROLES if role == fields.get("role", str)), None)
    if role is None:
        raise fields.error("role", "is unknown", "upgrade loromark")
    master = _secret(fields, "master") if role == "owner" else None
    secrets = ("detect", "embed", "prove")
    rows = fields.tables("epochs", "number", "digest", "scheme", "disclosed", *secrets)
    return KeyRing(
        role,
        fields.get("id", str),
        dict(_decode_epoch(row, master) for row in rows),
        master,
        fields.strings("licensees"),
        fields.optional("licensee", str),
    )


def _encode_epoch(ring: KeyRing, number: int) -> dict[str, Any]:
    keys = ring.epochs[number]
    public = _without_none(number=number, digest=keys.digest.hex(), disclosed=keys.disclosed)
    if keys.scheme > 1:
        public["scheme"] = keys.scheme
    if ring.master is not None:
        return public
    prove = keys.prove and keys.prove.hex()
    return _without_none(**public, detect=keys.detect.hex(), embed=keys.embed.hex(), prove=prove)


def _decode_epoch(row: Fields, master: bytes | None) -> tuple[int, EpochKeys]:
    number = row.integer("number", 1, MAX_EPOCH)
    digest, disclosed = _secret(row, "digest"), row.optional("disclosed", int)
    scheme = row.integer("scheme", 1, 2, 1)
    if master is not None:
        key = epoch_key(master, number, digest if scheme > 1 else None)
        return number, EpochKeys.derive(key, digest, disclosed, scheme)
    prove = _secret(row, "prove") if row.optional("prove", str) else None
    return number, EpochKeys(
        digest, _secret(row, "detect"), _secret(row, "embed"), prove, disclosed, scheme
    )


def _parse(text: str, source: str) -> dict[str, Any]:
    # A note above or below the key is skipped; the checksum vouches for the rest.
    try:
        table, _ = json.JSONDecoder().raw_decode(text, max(text.find("{"), 0))
    except (ValueError, RecursionError):
        table = None
    if isinstance(table, dict) and table.get("format") == FORMAT:
        return table
    if FORMAT in text:
        raise InputError(f"the key {source} is damaged: it is cut short or edited", _RESTORE)
    raise InputError(
        f"{source} is not a loromark key, or is damaged",
        "point --key at the loromark.key that `loromark init` wrote, or restore your backup",
    )


def _secret(fields: Fields, name: str) -> bytes:
    try:
        value = bytes.fromhex(fields.get(name, str))
    except ValueError:
        value = b""
    if len(value) != prf.KEY_BYTES:
        raise fields.error(name, f"must be {prf.KEY_BYTES} bytes in hexadecimal", _RESTORE)
    return value


def _check(table: dict[str, Any]) -> str:
    return prf.digest("key-check", _compact(table).encode())[:_CHECK_BYTES].hex()


def _compact(table: dict[str, Any]) -> str:
    return json.dumps(table, sort_keys=True, separators=(",", ":"))


def _without_none(**table: Any) -> dict[str, Any]:
    return {name: value for name, value in table.items() if value is not None}
