"""The certificate: the owner's public commitment to one epoch, made before any dispute."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar, NamedTuple, Self

from loromark import Mark
from loromark.files import write_atomic
from loromark.scheme import prf
from loromark.scheme.epoch import Epoch
from loromark.scheme.keys import key_of, signing_seed
from loromark.storage.issuing import master_of
from loromark_verifier.custody.envelope import Document, Envelope, Hex32, Strict, public_key

CERTIFICATE_NAME = "loromark-certificate.json"


class Commitments(Strict):
    """Hashes salted with the epoch key: they bind the owner, and tell nothing until it is known."""

    key: Hex32
    message: Hex32
    catalogue: Hex32
    licensees: Hex32
    # From version 2 on: the epoch's digest, which covers its salt, word list and receipt's shape.
    epoch: Hex32 | None = None

    @classmethod
    def to(cls, key: bytes, epoch: Epoch, licensees: Sequence[str]) -> Self:
        return cls(
            key=_commit("key", key, prf.u32(epoch.number)),
            message=_commit("message", key, epoch.message.encode(), prf.u32(epoch.repeats)),
            catalogue=_commit("catalogue", key, epoch.catalogue_digest),
            licensees=commit_to_licensees(key, licensees),
            epoch=_commit("epoch", key, epoch.digest) if epoch.scheme > 1 else None,
        )


class Certificate(Document):
    """It holds no date, which only a third party can vouch for. So it is always the same bytes."""

    kind: ClassVar[str] = "certificate"

    mark: str
    epoch: int
    commitments: Commitments


class Saved(NamedTuple):
    envelope: Envelope
    path: Path
    earlier: Path | None  # Where another certificate that stood there was moved.


def certify(mark: Mark, epoch: Epoch) -> Envelope:
    master = master_of(mark, "sign a certificate")
    seed = signing_seed(master)
    commitments = Commitments.to(key_of(master, epoch), epoch, mark.keys.licensees)
    certificate = Certificate(
        version=epoch.scheme,  # One that was published for a first-scheme epoch must not change.
        signer=public_key(seed),
        mark=mark.keys.mark_id,
        epoch=epoch.number,
        commitments=commitments,
    )
    return Envelope.seal(certificate, seed)


def save(envelope: Envelope, path: Path) -> Saved:
    """An earlier certificate at that path is kept, since a time stamp may cover it."""
    data, kept = envelope.to_bytes(), None
    if path.exists() and (earlier := path.read_bytes()) not in (b"", data):
        kept = path.with_stem(f"{path.stem}-{hashlib.sha256(earlier).hexdigest()[:8]}")
        write_atomic(kept, earlier)
    write_atomic(path, data)
    return Saved(envelope, path, kept)


def commit_to_licensees(key: bytes, licensees: Sequence[str]) -> str:
    return _commit("licensees", key, *(name.encode() for name in licensees))


def _commit(subject: str, key: bytes, *parts: bytes) -> str:
    return prf.digest(f"commit-{subject}", key, *parts).hex()
