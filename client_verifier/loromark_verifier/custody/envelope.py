"""Signed documents: RFC 8785 JSON in a DSSE envelope, signed with Ed25519.

Each document names its signer's public key. One spelling is accepted for every value, so that no
byte can change unnoticed.
"""

from __future__ import annotations

import base64
import hashlib
import json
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

_GET_IT_AGAIN = "get the file again from whoever made it"


class Record(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(
        strict=True, extra="forbid", frozen=True, hide_input_in_errors=True
    )


class Document(Record):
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


class Signature(Record):
    keyid: str
    sig: str


class Envelope(Record):
    payloadType: str  # noqa: N815 - DSSE's spelling.
    payload: str
    signatures: Annotated[list[Signature], pydantic.Field(min_length=1, max_length=1)]

    @classmethod
    def seal(cls, document: Document, seed: bytes) -> Self:
        # A field that a later version added is left out where it has nothing to say.
        payload = rfc8785.dumps(document.model_dump(mode="json", exclude_defaults=True))
        signed = _signed_bytes(document.payload_type(), payload)
        signature = Ed25519PrivateKey.from_private_bytes(seed).sign(signed)
        return cls(
            payloadType=document.payload_type(),
            payload=_to_base64(payload),
            signatures=[Signature(keyid=document.fingerprint, sig=_to_base64(signature))],
        )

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
        data = rfc8785.dumps(self.model_dump(mode="json"))
        if len(data) > MAX_FILE_BYTES:
            raise InputError(
                f"the signed file would be above the {MAX_FILE_BYTES // MEBIBYTE} MiB "
                "that an audit reads",
                "put fewer or smaller traces in one bundle",
            )
        return data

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
        key.verify(_from_base64(signature.sig), _signed_bytes(self.payloadType, payload))
        if signature.keyid != fingerprint(table["signer"]) or rfc8785.dumps(table) != payload:
            raise InvalidSignature
        return table


def public_key(seed: bytes) -> str:
    return Ed25519PrivateKey.from_private_bytes(seed).public_key().public_bytes_raw().hex()


def fingerprint(signer: str) -> str:
    """A public key's short name, for people to compare."""
    return hashlib.sha256(bytes.fromhex(signer)).hexdigest()[:32]


def _signed_bytes(payload_type: str, payload: bytes) -> bytes:
    # DSSE's pre-authentication encoding.
    kind = payload_type.encode()
    return b"DSSEv1 %d %b %d %b" % (len(kind), kind, len(payload), payload)


def _to_base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _from_base64(text: str) -> bytes:
    data = base64.b64decode(text, validate=True)
    if _to_base64(data) != text:  # The last digit's unused bits could differ.
        raise ValueError("not canonical base64")
    return data
