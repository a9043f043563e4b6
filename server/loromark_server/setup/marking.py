"""What `init` does, and `install` too: `examine` an upstream, then `save` its mark."""

from __future__ import annotations

import datetime
import os
import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from loromark import InputError, Mark
from loromark.credentials import names_a_variable
from loromark.printable import printable
from loromark.profile import Choices, Upstream
from loromark.scheme.epoch import DEFAULT_REPEATS, Epoch, check_message
from loromark.storage import loading
from loromark.storage.loading import PathLike
from loromark.storage.profile_reader import read_profile
from loromark.storage.store import Store, editing, keep_out_of_git
from loromark_server import child
from loromark_server.setup import advice
from loromark_server.setup.advice import Remedy
from loromark_server.setup.cataloguing.leaks import Private, opening_lines
from loromark_server.setup.cataloguing.paths import named_paths
from loromark_server.setup.cataloguing.plan import DENIED, plan
from loromark_server.setup.cataloguing.survey import ENOUGH, Finding, Survey, catalogue_of
from loromark_server.setup.cataloguing.tools import Tool
from loromark_server.setup.cataloguing.trials import FINDS_ENTRIES
from loromark_server.setup.cataloguing.wishes import Wishes
from loromark_server.setup.key_placement import safe_key_path, with_safe_sightings
from loromark_server.setup.lookups.carrying_over import carried
from loromark_server.setup.lookups.choosing import Choice, choose_lookups, for_checklists

_DESCRIPTION_CHARACTERS = 120
_SECRET_ARGUMENT = re.compile(r"(?i)(api|access|auth|private).?(key|token)|^token$|passw|secret")
_BARE_TOKEN = re.compile(r"[\w-]*(?=[A-Za-z]*[0-9])(?=[0-9]*[A-Za-z])[A-Za-z0-9]{20}[\w-]*")
# What follows a flag such as --auth or --max-tokens is not always a credential.
_PLAIN_SETTING = re.compile(r"(?i)|-.*|none|true|false|on|off|[0-9]{1,5}")


class MarkOptions(NamedTuple):
    profile: PathLike | None = None
    key: PathLike | None = None
    message: str | None = None  # By default the last epoch's.
    choices: Choices = Choices()  # They are added to those that the profile remembers.

    @property
    def names_the_key(self) -> bool:
        return self.key is not None or bool(os.environ.get(loading.KEY_VARIABLE, "").strip())


class Contact(NamedTuple):
    """An upstream and the means to reach it. This package has no MCP client of its own."""

    upstream: Upstream
    environment: Mapping[str, str]
    written_secrets: Sequence[str]  # What may be a credential in its command or URL.
    sent_secrets: Sequence[str]  # Those of its headers.
    # Lists its tools, begins a survey with them, and makes that survey's calls.
    survey: Callable[[Callable[[list[Tool]], Survey]], list[Finding]]

    @property
    def readable(self) -> list[Path]:
        return named_paths(self.upstream.command, Path(self.upstream.cwd or "."), self.environment)

    @property
    def credentials(self) -> list[str]:
        found = [*self.written_secrets, *filter(_BARE_TOKEN.fullmatch, self.upstream.command)]
        unnamed = (text for text in found if not (names_a_variable(text) or os.path.exists(text)))
        return [text for text in unnamed if not _PLAIN_SETTING.fullmatch(text)]


class Examination(NamedTuple):
    options: MarkOptions
    contact: Contact
    findings: list[Finding]
    lookups: list[Choice]
    choices: Choices  # What the profile will remember.
    remedies: list[Remedy]  # Flags that would give a lookup, or a larger catalogue.
    warnings: list[str]


class Marked(NamedTuple):
    mark: Mark
    key_path: Path
    examination: Examination
    is_new: bool  # False where nothing had changed, so that no epoch was started.
    notes: list[str]
    warnings: list[str]


def open_store(options: MarkOptions) -> Store:
    """The mark's files as they are now, unlocked and so only for reading."""
    path = loading.profile_path(options.profile)
    settings = read_profile(loading.profile_text(path), str(path)) if path.exists() else None
    key_path = loading.key_path(path, settings, options.key)
    if key_path is None:
        raise InputError(
            f"${loading.KEY_VARIABLE} names no key file, and a key held there cannot be changed",
            "unset it, or name the key's file with --key",
        )
    if key_path.resolve() == path.resolve():
        raise InputError(f"{path} cannot be both the profile and the key", "change --key")
    return Store(path, key_path)


def last_upstream(options: MarkOptions) -> Upstream:
    store = open_store(options)
    if store.profile is None or store.profile.upstream is None:
        raise InputError(
            "there is no upstream to wrap",
            "give its command after --, as in `loromark init -- python server.py`, or give --url",
        )
    return child.anchored(store.profile.upstream, store.profile_path)


def check_not_loromark(upstream: Upstream) -> None:
    """As the profile's upstream, that command would start itself without end."""
    if re.search(r"\bloromark(_cli|\.exe)? serve\b", " ".join(upstream.command)):
        raise InputError("that command is loromark itself", "give the server's own command")


def examine(options: MarkOptions, contact: Contact) -> Examination:
    """Try the upstream's harmless tools, and choose lookups. Nothing is written."""
    # All that can be refused is refused before the upstream starts.
    if options.message is not None:
        check_message(options.message)
    store, readable = open_store(options), contact.readable
    safe_key_path(store, readable, chosen_by_owner=options.names_the_key)

    folders = [str(path) for path in readable if os.path.isdir(path)]
    secrets = [*contact.credentials, *contact.sent_secrets, (store.keys.master or b"").hex()]
    private = Private(contact.environment, secrets, opening_lines(folders), folders)
    given = Wishes.of(options.choices)
    remembered = Wishes.of(store.profile.choices if store.profile else Choices())

    def begin(tools: list[Tool]) -> Survey:
        given.check(tools)
        return Survey(plan(tools, given.after(remembered, tools), folders), private)

    findings = contact.survey(begin)
    tools = [finding.plan.tool for finding in findings]
    wishes, withheld = _without_secrets(given.after(remembered, tools), private)
    stale = _forgotten(remembered, given.after(remembered, tools))
    earlier = store.mark.current.lookups if store.profile else ()
    lookups, changes = carried(earlier, choose_lookups(findings, wishes), tools, wishes, given)
    remedies = [] if lookups else advice.for_lookups(findings, wishes)
    if len(catalogue_of(findings)) < ENOUGH:
        more = advice.for_catalogue(findings, wishes, folders)
        remedies += [each for each in more if each.flags not in dict(remedies)]
    warnings = [*withheld, *stale, *changes, *_outgrown(store, findings)]
    return Examination(options, contact, findings, lookups, wishes.choices, remedies, warnings)


def save(examination: Examination, *, store_upstream: bool = True) -> Marked:
    """Start an epoch, unless the current one is just what was found."""
    _require_enough(examination)
    options, contact = examination.options, examination.contact
    readable, warnings = contact.readable, list(examination.warnings)
    notes: list[str] = []
    settings: dict[str, Any] = {"choices": examination.choices}
    if store_upstream:
        settings["upstream"] = _storable(contact, loading.profile_path(options.profile), warnings)
    with editing(options.profile, options.key) as store:
        old_key = store.key_path
        store.key_path = safe_key_path(store, readable, chosen_by_owner=options.names_the_key)
        if store.key_path != old_key:
            settings["key"] = str(store.key_path)
        settings["steering"] = with_safe_sightings(store, readable)
        draft = _draft(examination, store.mark.current if store.profile else None)
        if is_new := store.profile is None or _differs(store.mark, draft):
            store.start_epoch(draft, **settings)
        elif (profile := store.mark.profile._replace(**settings)) != store.profile:
            store.save(profile, store.keys)
        if store.key_path != old_key:
            _clear_away(old_key, store.key_path, notes, warnings)
    keep_out_of_git(store.key_path)
    return Marked(store.mark, store.key_path, examination, is_new, notes, warnings)


def _without_secrets(wishes: Wishes, private: Private) -> tuple[Wishes, list[str]]:
    """A profile is public, and a value that no kept call uses would reach it only this way."""
    secret = {
        name
        for name, value in wishes.arguments
        if _SECRET_ARGUMENT.search(name.rpartition(".")[2]) or private.secret_in(value, value)
    }
    public = [pair for pair in wishes.arguments if pair[0] not in secret]
    warnings = [f"--arg {name} may hold a credential, so it is not remembered" for name in secret]
    return wishes._replace(arguments=public), sorted(warnings)


def _forgotten(remembered: Wishes, now: Wishes) -> list[str]:
    flags = [f"--allow {name}" for name in remembered.allow if name not in {*now.allow, *now.deny}]
    names = dict(remembered.arguments).keys() - dict(now.arguments).keys()
    flags += [f"--arg {name}" for name in sorted(names)]
    return [f"the remembered {flag} fits no tool any more, and is forgotten" for flag in flags]


def _outgrown(store: Store, findings: Sequence[Finding]) -> list[str]:
    """An epoch goes on steering after the next has begun, whatever its routes show."""
    used = {behavior.tool for behavior in store.mark.catalogue} if store.profile else set()
    dropped = [
        each.plan.tool.name
        for each in findings
        if each.plan.tool.name in used
        and (each.plan.needs_allowing or each.reason in (DENIED, FINDS_ENTRIES))
    ]
    if not dropped:
        return []
    number = store.mark.current.number
    return [
        f"the routes of epoch {number} call {', '.join(dropped)}, now left out.\n"
        "To send no such route, give `probe` --carrier question."
    ]


def _require_enough(examination: Examination) -> None:
    if not examination.findings:
        raise InputError("the upstream lists no tools", "wrap a server that has some")
    if examination.lookups or catalogue_of(examination.findings):
        return
    hint = (
        "add a tool to the server that only reads and takes free text, such as search(query) or "
        "get_order(order_id)"
    )
    if examination.remedies:
        hint += f",\nor run it again with one of these:\n{advice.lines(examination.remedies)}"
    raise InputError(
        "no tool can serve as a lookup, and too few are harmless for a catalogue; "
        "nothing was written",
        hint,
    )


def _draft(examination: Examination, last: Epoch | None) -> Epoch:
    catalogue = catalogue_of(examination.findings)
    used = {behavior.tool for behavior in catalogue}
    lookups = tuple(choice.lookup for choice in examination.lookups)
    described = used | {lookup.tool for lookup in lookups}
    summaries = {each.plan.tool.name: each.plan.tool.summary for each in examination.findings}
    descriptions = {
        name: printable(textwrap.shorten(text, _DESCRIPTION_CHARACTERS, placeholder="…"))
        for name, text in summaries.items()
        if text and name in described
    }
    named = for_checklists(lookups, used) if catalogue else None
    message = examination.options.message or (last.message if last else _default_message())
    draft = Epoch(1, message, catalogue, DEFAULT_REPEATS, descriptions, named, lookups)
    if last is None:
        return draft
    descriptions |= {name: text for name, text in last.descriptions.items() if name in described}
    if last.lookup and last.lookup.tool in used:
        named = last.lookup
    return replace(draft, repeats=last.repeats, descriptions=descriptions, lookup=named)


def _differs(mark: Mark, draft: Epoch) -> bool:
    last = mark.current
    if last.scheme == 1 or mark.disclosed(last.number) is not None:
        return True
    contents = [(each.message, set(each.catalogue), each.lookups) for each in (last, draft)]
    return contents[0] != contents[1]


def _default_message() -> str:
    # Seven bytes are read in two or three probes, and do not fall into step with eight-step
    # routes, where a suspect that always cuts the same step would hide the same bits.
    return f"(c){datetime.date.today().year}"


def _clear_away(old_key: Path, new_key: Path, notes: list[str], warnings: list[str]) -> None:
    """Only once the new key and the profile that names it are safely written."""
    try:
        old_key.unlink()
    except FileNotFoundError:
        notes.append("the upstream can read the profile's folder, so the key is kept elsewhere")
    except OSError as error:
        warnings.append(f"delete {old_key}, which the upstream can read ({error.strerror})")
    else:
        warnings.append(f"the upstream can read {old_key}, so the key was moved to {new_key}")


def _storable(contact: Contact, profile: Path, warnings: list[str]) -> Upstream | None:
    """The upstream as the profile may hold it, which is without any credential."""
    upstream = contact.upstream
    if contact.credentials:
        what = "URL" if upstream.url else "command"
        warnings.append(f"the {what} seems to hold a credential, so the profile does not store it")
        return None
    if upstream.url is None:
        cwd = Path(upstream.cwd or ".").resolve()
        return upstream._replace(cwd="." if cwd == profile.parent.resolve() else str(cwd))
    headers = {name: value for name, value in upstream.headers.items() if names_a_variable(value)}
    warnings += [
        f"the profile does not store the header {name}, whose value may be a credential.\n"
        f"Give it to `loromark serve`, or write it as --header '{name}: ${{VARIABLE}}'"
        for name in upstream.headers.keys() - headers.keys()
    ]
    return upstream._replace(headers=headers)
