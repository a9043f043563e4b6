"""Key derivation: master → epoch key → detection, embedding and route keys."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

from loromark.frozen import Frozen
from loromark.scheme import prf
from loromark.scheme.epoch import Epoch

Role = Literal["owner", "server", "licensee", "prober"]
ROLES: tuple[Role, ...] = ("owner", "server", "licensee", "prober")

_MARK_ID_BYTES = 8


def mark_id(master: bytes) -> str:
    """The public name that ties a profile to its keys."""
    return prf.mac(master, "mark-id")[:_MARK_ID_BYTES].hex()


def signing_seed(master: bytes) -> bytes:
    """The owner's Ed25519 private key."""
    return prf.mac(master, "sign")


def epoch_key(master: bytes, number: int, salted_digest: bytes | None = None) -> bytes:
    """From scheme 2 on it depends on the epoch's digest, and so on its salt."""
    if salted_digest is None:
        return prf.mac(master, "epoch", prf.u32(number))
    return prf.mac(master, "epoch", prf.u32(number), salted_digest)


def key_of(master: bytes, epoch: Epoch) -> bytes:
    return epoch_key(master, epoch.number, epoch.digest if epoch.scheme > 1 else None)


def licensee_key(prove: bytes, name: str) -> bytes:
    return prf.mac(prove, "licensee", name.encode())


class EpochKeys(Frozen, hidden="digest detect embed prove"):
    """The paper's k_det, k_emb and k_prv, and the digest of the epoch that they belong to."""

    digest: bytes
    detect: bytes
    embed: bytes
    # A prober has none; a licensee has its own.
    prove: bytes | None
    # When the epoch key was given away, in Unix time.
    disclosed: int | None = None
    scheme: int = 1

    @classmethod
    def derive(
        cls, key: bytes, digest: bytes, disclosed: int | None = None, scheme: int = 1
    ) -> EpochKeys:
        detect, embed, prove = (prf.mac(key, label) for label in ("detect", "embed", "prove"))
        return cls(digest, detect, embed, prove, disclosed, scheme)


class KeyRing(Frozen, hidden="master"):
    """Everything in one key file."""

    role: Role
    mark_id: str
    epochs: Mapping[int, EpochKeys]
    master: bytes | None = None
    # The copies that a verdict chooses among. Here, since editing the profile must not hide one.
    licensees: tuple[str, ...] = ()
    # Whose copy this is, for the `licensee` role.
    licensee: str | None = None

    @classmethod
    def from_master(cls, master: bytes) -> KeyRing:
        return cls("owner", mark_id(master), {}, master)

    def with_epoch(self, epoch: Epoch) -> KeyRing:
        assert self.master is not None, "only the owner starts an epoch"
        keys = EpochKeys.derive(key_of(self.master, epoch), epoch.digest, scheme=epoch.scheme)
        epochs = {**self.epochs, epoch.number: keys}
        return KeyRing(self.role, self.mark_id, epochs, self.master, self.licensees)
