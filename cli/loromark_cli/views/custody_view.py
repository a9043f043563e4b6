"""Prints what became of keys, licensees and certificates, and what the owner must do next."""

from __future__ import annotations

import hashlib
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from loromark import Mark
from loromark.printable import dated
from loromark.profile import Licensee
from loromark_cli.views import output

if TYPE_CHECKING:
    from loromark_verifier.custody.certificate import Saved
    from loromark_verifier.custody.recovery import Recovery

_POWERS = {
    "server": "It steers, but cannot sign or reach any other epoch. Run `loromark serve` with it.",
    "prober": "It makes probes, but cannot compute a route or a receipt.\n"
    "Give the folder to the referee, who runs `loromark probe --bundle FILE ...` in it.",
}


def show_certificate(saved: Saved, mark: Mark, epoch: int) -> None:
    if saved.earlier:
        print(f"Kept the earlier certificate as {saved.earlier}")
    print(f"Wrote the certificate of epoch {epoch} to {saved.path}")
    print(f"  signed by  {saved.envelope.signatures[0].keyid}")
    print(f"  SHA-256    {hashlib.sha256(saved.envelope.to_bytes()).hexdigest()}")
    if disclosed := mark.disclosed(epoch):
        output.warn(f"its key was disclosed on {dated(disclosed)}, so it supports no new probe")
    else:
        print("Publish it, and have someone whom you do not control date it (docs/disputes.md).")


def show_export(copy: Mark, folder: Path) -> None:
    role = copy.keys.role
    print(f"Wrote a profile and a {role}'s key for epoch {copy.current.number} to {folder}")
    print(_POWERS[role])


def show_rotation(mark: Mark, retired: int) -> None:
    print(f"Started epoch {mark.current.number}. Earlier traces and bundles still verify.")
    print("These copies need new keys:")
    print("  servers that use this key file: restart them")
    print("  servers with an exported key: loromark key export server --out DIR")
    for name in (each.name for each in mark.profile.licensees if each.epoch is not None):
        print(f"  {name}: loromark licensee add {shlex.quote(name)} --out DIR")
    if mark.disclosed(retired) is None:
        print(f"Until then, `loromark probe --epoch {retired}` reaches them.")
    print("Publish the new epoch with `loromark certificate`.")


def show_disclosure(mark: Mark, epoch: int, path: Path) -> None:
    print(f"Wrote the key, message, catalogue and licensees of epoch {epoch} to {path}")
    print("From now on its probes get no bound. No other epoch is exposed.")
    holders = [each.name for each in mark.profile.licensees if each.epoch == epoch]
    if holders:
        output.warn(f"whoever gets this file can steer the copies of: {', '.join(holders)}")


def show_recovery(found: Recovery) -> None:
    if not (found.epochs or found.licensees):
        print("The key already has all that the profile lists.")
        return
    for label, added in (("epochs", found.epochs), ("licensees", found.licensees)):
        if added:
            print(f"Added the profile's {label} to the key: {', '.join(map(str, added))}")
    print("Back the key up again. If the profile may be old too, run `loromark key rotate`.")
    for number in found.presumed_disclosed:
        output.warn(
            f"epoch {number} now counts as disclosed, since only the lost key file could tell.\n"
            f"If it never was, restore the backup again and add --still-secret {number}."
        )


def show_licensee(before: Mark, added: Licensee, folder: Path | None) -> None:
    name = added.name
    if folder:
        print(f"Wrote the profile and key of {name} (epoch {added.epoch}) to {folder}")
        print("The customer runs `loromark serve` in that folder.")
    if added.credential:
        print(f"That credential now selects {name}; only its hash is stored.")
        print("Restart your hosted server, after `loromark key export server` if it has that key.")
    if name not in before.keys.licensees:
        print("Certificates list the licensees: publish a new one with `loromark certificate`.")
        retired = (
            n for n in before.epochs if n != before.current.number and not before.disclosed(n)
        )
        if numbers := ", ".join(map(str, retired)):
            print(f"Do so with --epoch for each earlier one that you may still probe: {numbers}.")


def show_licensees_json(licensees: Sequence[Licensee]) -> None:
    rows = [{"name": e.name, "epoch": e.epoch, "hosted": bool(e.credential)} for e in licensees]
    output.print_json({"licensees": rows})


def show_licensees(licensees: Sequence[Licensee], current: int) -> None:
    if not licensees:
        print("No licensees. Add one with `loromark licensee add NAME --out DIR`.")
    width = max((len(licensee.name) for licensee in licensees), default=0)
    for licensee in licensees:
        print(f"{licensee.name:<{width}}  {_status(licensee, current)}".rstrip())


def _status(licensee: Licensee, current: int) -> str:
    parts = ["hosted"] if licensee.credential else []
    if licensee.epoch is not None:
        parts.append(f"has the key of epoch {licensee.epoch}")
        if licensee.epoch < current:
            parts.append("needs a new one")
    return ", ".join(parts)
