"""Give each customer a copy with its own answers, so that a verdict says whose copy answered."""

import argparse
import os
from pathlib import Path

from loromark import InputError
from loromark.credentials import credential_hash
from loromark.profile import Licensee
from loromark.storage import issuing
from loromark.storage.loading import KEY_NAME
from loromark.storage.store import editing
from loromark_cli import options
from loromark_cli.options.destinations import check_writable
from loromark_cli.views import output


def configure(parser: argparse.ArgumentParser) -> None:
    actions = options.add_actions(parser)
    add = actions("add", _add, "add a licensee, or give one a key for the current epoch")
    add.add_argument("name", metavar="NAME")
    add.add_argument("--out", type=Path, metavar="DIR", help="where its profile and key go")
    add.add_argument(
        "--credential-env",
        metavar="VARIABLE",
        help="on your hosted server, the credential in this variable selects the licensee",
    )
    options.add_json_option(actions("list", _list, "list the licensees"))


def run(args: argparse.Namespace) -> int:
    args.action(args)
    return 0


def _add(args: argparse.Namespace) -> None:
    if args.out is None and args.credential_env is None:
        raise InputError(
            "a licensee needs a copy or a credential", "add --out DIR or --credential-env VARIABLE"
        )
    name = issuing.licensee_name(args.name)
    with editing(args.profile, args.key, existing=True) as store:
        mark = store.mark
        copy = issuing.issue(mark, "licensee", licensee=name)
        if args.out:
            # A licensee is never removed, so what would fail below must fail before it is added.
            check_writable(args.out / KEY_NAME, "key")
            issuing.check_folder(copy, args.out)
        epoch = mark.current.number if args.out else None
        credential = _credential(mark.keys.mark_id, args.credential_env)
        issuing.record_licensee(store, Licensee(name, epoch, credential))
    if args.out:
        issuing.write_copy(copy, args.out)
        print(f"Wrote the profile and key of {name} (epoch {epoch}) to {args.out}")
        print("The customer runs `loromark serve` in that folder.")
    if credential:
        print(f"That credential now selects {name}; only its hash is stored.")
        print("Restart your hosted server, after `loromark key export server` if it has that key.")
    if name not in mark.keys.licensees:
        print("Certificates list the licensees: publish a new one with `loromark certificate`.")
        retired = (n for n in mark.epochs if n != mark.current.number and not mark.disclosed(n))
        if numbers := ", ".join(map(str, retired)):
            print(f"Do so with --epoch for each earlier one that you may still probe: {numbers}.")


def _credential(mark_id: str, variable: str | None) -> str | None:
    if variable is None:
        return None
    if not os.environ.get(variable, "").strip():
        # The name is not repeated: it may be the credential, given by mistake.
        raise InputError(
            "--credential-env names a variable that is not set",
            "export the credential, and give the variable's name without the $",
        )
    return credential_hash(mark_id, os.environ[variable])


def _list(args: argparse.Namespace) -> None:
    mark = options.load_mark(args)
    records = {record.name: record for record in mark.profile.licensees}
    licensees = [records.get(name, Licensee(name)) for name in mark.copies if name is not None]
    if args.json:
        rows = [{"name": e.name, "epoch": e.epoch, "hosted": bool(e.credential)} for e in licensees]
        output.print_json({"licensees": rows})
        return
    if not licensees:
        print("No licensees. Add one with `loromark licensee add NAME --out DIR`.")
    width = max((len(licensee.name) for licensee in licensees), default=0)
    for licensee in licensees:
        print(f"{licensee.name:<{width}}  {_status(licensee, mark.current.number)}".rstrip())


def _status(licensee: Licensee, current: int) -> str:
    parts = ["hosted"] if licensee.credential else []
    if licensee.epoch is not None:
        parts.append(f"has the key of epoch {licensee.epoch}")
        if licensee.epoch < current:
            parts.append("needs a new one")
    return ", ".join(parts)
