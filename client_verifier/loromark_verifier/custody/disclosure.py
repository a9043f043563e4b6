"""A disclosure: a retired epoch's key, with all that its certificate commits to."""

from __future__ import annotations

from typing import ClassVar

import pydantic

from loromark import Behavior, InputError, Mark
from loromark.scheme import word_list
from loromark.scheme.epoch import MAX_EPOCH, RECEIPT_SHAPE, SALT_BYTES, Epoch
from loromark.scheme.keys import key_of, signing_seed
from loromark.storage.issuing import MAX_LICENSEES, master_of
from loromark_verifier.custody.envelope import (
    Document,
    Envelope,
    Hex32,
    Strict,
    UnixTime,
    public_key,
)


class StoredBehavior(Strict):
    tool: str
    arguments: str


class ReceiptForm(Strict):
    """What the digest of a second-scheme epoch covers besides the message and the catalogue."""

    salt: str = pydantic.Field(pattern=f"^[0-9a-f]{{{2 * SALT_BYTES}}}$")
    word_list: int
    shape: int

    @classmethod
    def current(cls, salt: bytes) -> ReceiptForm:
        return cls(salt=salt.hex(), word_list=word_list.VERSION, shape=RECEIPT_SHAPE)


class Disclosure(Document):
    kind: ClassVar[str] = "disclosure"

    mark: str
    epoch: int = pydantic.Field(ge=1, le=MAX_EPOCH)
    disclosed: UnixTime
    key: Hex32 = pydantic.Field(repr=False)
    message: str
    repeats: int
    behaviors: list[StoredBehavior]
    licensees: list[str] = pydantic.Field(max_length=MAX_LICENSEES)
    receipts: ReceiptForm | None = None  # From version 2 on.

    def to_epoch(self) -> Epoch:
        try:
            catalogue = tuple(Behavior.stored(b.tool, b.arguments) for b in self.behaviors)
        except (ValueError, RecursionError):
            raise InputError(
                "the disclosure has a behavior whose arguments are not JSON",
                "get the file again from the owner",
            ) from None
        salt = bytes.fromhex(self.receipts.salt) if self.receipts else None
        if salt and self.receipts != ReceiptForm.current(salt):
            raise InputError(
                "the disclosure has a word list or a shape of receipt that this release lacks",
                "upgrade loromark",
            )
        return Epoch(self.epoch, self.message, catalogue, self.repeats, salt=salt)


def disclose(mark: Mark, number: int) -> Envelope:
    """Seal the disclosure of an epoch that is already recorded as disclosed."""
    master, epoch = master_of(mark, "disclose an epoch"), mark.epoch(number)
    disclosed = mark.disclosed(number)
    assert disclosed is not None, "record the disclosure first"
    seed = signing_seed(master)
    disclosure = Disclosure(
        version=epoch.scheme,
        signer=public_key(seed),
        mark=mark.keys.mark_id,
        epoch=number,
        disclosed=disclosed,
        key=key_of(master, epoch).hex(),
        message=epoch.message,
        repeats=epoch.repeats,
        behaviors=[
            StoredBehavior(tool=b.tool, arguments=b.arguments_json) for b in epoch.catalogue
        ],
        licensees=list(mark.keys.licensees),
        receipts=ReceiptForm.current(epoch.salt) if epoch.salt else None,
    )
    return Envelope.seal(disclosure, seed)
