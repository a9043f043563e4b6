"""Signed documents: RFC 8785 JSON in a DSSE envelope, signed with Ed25519.

Each document names its signer's public key. One spelling is accepted for every value, so that no
byte can change unnoticed.
"""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Iterator, Sized
from itertools import chain
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, TypeVar

import pydantic
import rfc8785
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from loromark.errors import InputError
from loromark.fields import check_version
from loromark.files import MEBIBYTE, read_text
from loromark.printable import printable

MAX_FILE_BYTES = 256 * MEBIBYTE
Hex32 = Annotated[str, pydantic.StringConstraints(pattern=r"^[0-9a-f]{64}$")]
UnixTime = Annotated[int, pydantic.Field(ge=0, lt=2**36)]

_FRAME_BYTES = 512  # More than an envelope takes besides its payload.
_SLICE = 3 << 16  # Base64 pads no multiple of three.
_GET_IT_AGAIN = "get the file again from whoever made it"


class Strict(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(
        strict=True, extra="forbid", frozen=True, hide_input_in_errors=True
    )


class Document(Strict):
    kind: ClassVar[str]
    newest_version: ClassVar[int] = 2

    version: int
    signer: Hex32  # An Ed25519 public key.

    @classmethod
    def payload_type(cls) -> str:
        return f"application/vnd.loromark.{cls.kind}+json"

    @property
    def fingerprint(self) -> str:
        return fingerprint(self.signer)


D = TypeVar("D", bound=Document)


class Signature(Strict):
    keyid: str
    sig: str


class Envelope(Strict):
    payloadType: str  # noqa: N815 - DSSE's spelling.
    payload: str
    signatures: Annotated[list[Signature], pydantic.Field(min_length=1, max_length=1)]

    @classmethod
    def seal(cls, document: Document, seed: bytes) -> Self:
        return cls.model_validate_json(b"".join(sealed_file(document, seed)))

    @classmethod
    def read(cls, path: Path, kind: str, hint: str = "check the path") -> Self:
        text = read_text(path, kind, MAX_FILE_BYTES, hint)
        try:
            return cls.model_validate_json(text)
        except pydantic.ValidationError:
            raise InputError(
                f"{path} is not a loromark {kind}, or was changed: it is not one signed envelope",
                f"{hint}; nothing may be added to the file, not even a title",
            ) from None

    def to_bytes(self) -> bytes:
        return rfc8785.dumps(self.model_dump(mode="json"))

    def open(self, model: type[D]) -> D:
        """The document, if the key that it names signed it. Who holds that key is not known."""
        name = f"the {model.kind}"
        if self.payloadType != model.payload_type():
            raise InputError(
                f"{name} is of another type: {printable(self.payloadType, 60)}",
                "check that the files are not mixed up",
            )
        try:
            table = self._signed_table()
        except (InvalidSignature, ValueError, TypeError, KeyError, RecursionError):
            raise InputError(
                f"{name} was changed after it was signed: its signature is wrong", _GET_IT_AGAIN
            ) from None
        check_version(table, name, model.newest_version)
        try:
            return model.model_validate(table)
        except pydantic.ValidationError as error:
            field = ".".join(map(str, error.errors()[0]["loc"]))
            raise InputError(f"{name} has a bad `{printable(field, 60)}`", _GET_IT_AGAIN) from None

    def _signed_table(self) -> dict[str, Any]:
        payload, signature = _from_base64(self.payload), self.signatures[0]
        table: dict[str, Any] = json.loads(payload)
        key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(table["signer"]))
        key.verify(_from_base64(signature.sig), _preamble(self.payloadType, payload) + payload)
        if signature.keyid != fingerprint(table["signer"]) or rfc8785.dumps(table) != payload:
            raise InvalidSignature
        return table


def sealed_file(document: Document, seed: bytes) -> Iterator[bytes]:
    """The envelope's bytes in pieces, so that a large one is held only once."""
    signed = bytearray()
    # A field that a later version added is left out where it has nothing to say.
    for piece in _canonical(document.model_dump(exclude_defaults=True)):
        signed += piece.encode()
        if len(signed) * 4 // 3 > MAX_FILE_BYTES - _FRAME_BYTES:
            raise InputError(
                f"the signed file would be above the {MAX_FILE_BYTES // MEBIBYTE} MiB "
                "that an audit reads",
                "put fewer or smaller traces in one bundle",
            )
    preamble = _preamble(document.payload_type(), signed)
    signed[:0] = preamble
    signature = Ed25519PrivateKey.from_private_bytes(seed).sign(signed)
    frame = Envelope(
        payloadType=document.payload_type(),
        payload="*",
        signatures=[Signature(keyid=document.fingerprint, sig=_to_base64(signature))],
    )
    head, tail = frame.to_bytes().split(b"*")
    starts = range(len(preamble), len(signed), _SLICE)
    return chain([head], (base64.b64encode(signed[at : at + _SLICE]) for at in starts), [tail])


def public_key(seed: bytes) -> str:
    return Ed25519PrivateKey.from_private_bytes(seed).public_key().public_bytes_raw().hex()


def fingerprint(signer: str) -> str:
    """A public key's short name, for people to compare."""
    return hashlib.sha256(bytes.fromhex(signer)).hexdigest()[:32]


def _preamble(payload_type: str, payload: Sized) -> bytes:
    # DSSE signs this and then the payload.
    kind = payload_type.encode()
    return b"DSSEv1 %d %b %d " % (len(kind), kind, len(payload))


def _canonical(value: object) -> Iterator[str]:
    """RFC 8785 for our documents, which have ASCII keys and no fractions, a slice at a time.

    The library, which checks this at every opening, escapes long texts slowly and copies them.
    """
    if isinstance(value, dict):
        yield "{"
        for place, name in enumerate(sorted(value)):
            yield f'{"," if place else ""}"{name}":'
            yield from _canonical(value[name])
        yield "}"
    elif isinstance(value, list):
        yield "["
        for place, item in enumerate(value):
            yield "," if place else ""
            yield from _canonical(item)
        yield "]"
    elif isinstance(value, str):
        yield '"'
        for start in range(0, len(value), _SLICE):
            yield json.dumps(value[start : start + _SLICE], ensure_ascii=False)[1:-1]
        yield '"'
    else:
        yield json.dumps(value)


def _to_base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _from_base64(text: str) -> bytes:
    data = base64.b64decode(text, validate=True)
    if _to_base64(data) != text:  # The last digit's unused bits could differ.
        raise ValueError("not canonical base64")
    return data
