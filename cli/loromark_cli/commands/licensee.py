"""Give each customer a copy with its own answers, so that a verdict says whose copy answered."""

import argparse
from pathlib import Path

from loromark import InputError, Mark
from loromark.credentials import credential_hash
from loromark.profile import Licensee
from loromark.storage import issuing
from loromark.storage.loading import KEY_NAME
from loromark.storage.store import editing
from loromark_cli import options
from loromark_cli.options.destinations import check_writable
from loromark_cli.views import custody_view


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
        added = Licensee(name, mark.current.number if args.out else None, _credential(args, mark))
        issuing.record_licensee(store, added)
    if args.out:
        issuing.write_copy(copy, args.out)
    custody_view.show_licensee(mark, added, args.out)


def _credential(args: argparse.Namespace, mark: Mark) -> str | None:
    if args.credential_env is None:
        return None
    secret = options.secret_in(args.credential_env, "--credential-env")
    return credential_hash(mark.keys.mark_id, secret)


def _list(args: argparse.Namespace) -> None:
    mark = options.load_mark(args)
    listed = {each.name: each for each in mark.profile.licensees}
    licensees = [listed.get(name, Licensee(name)) for name in mark.copies if name is not None]
    if args.json:
        custody_view.show_licensees_json(licensees)
    else:
        custody_view.show_licensees(licensees, mark.current.number)
