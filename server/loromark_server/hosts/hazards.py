"""What would keep a host from using an entry that loromark itself reads without trouble."""

import os
from collections.abc import Iterator
from typing import NamedTuple

from loromark.files import sniff_encoding
from loromark_server.hosts import launch, servers, wrapping
from loromark_server.hosts.files import syntax
from loromark_server.hosts.files.layout import layout_of
from loromark_server.hosts.servers import Server


class Hazard(NamedTuple):
    fact: str
    fix: str


def hazards(server: Server) -> Iterator[Hazard]:
    yield from _in_encoding(server)
    yield from _in_notation(server)
    yield from _repeated_names(server)
    yield from _passed_over(server)
    yield from _lost_network(server)


def _in_encoding(server: Server) -> Iterator[Hazard]:
    host, fix = server.host, "save it as UTF-8 without a byte-order mark (BOM)"
    mark, encoding = sniff_encoding(server.file.data)
    if encoding != "utf-8":
        yield Hazard(f"the file is in {encoding.upper()}, and {host.title} expects UTF-8", fix)
    elif mark and "a byte-order mark" not in host.liberties:
        yield Hazard(f"the file begins with a byte-order mark, which {host.title} may refuse", fix)


def _in_notation(server: Server) -> Iterator[Hazard]:
    host, text = server.host, server.file.text
    if host.syntax is not syntax.JSONC or syntax.is_plain_json(text):
        return
    bare = syntax.without_comments(text)
    for liberty, is_taken in (
        ("comments", bare != text),
        ("trailing commas", syntax.without_trailing_commas(bare) != bare),
    ):
        if is_taken and liberty not in host.liberties:
            yield Hazard(f"the file has {liberty}, which {host.title} may refuse", "take them out")


def _repeated_names(server: Server) -> Iterator[Hazard]:
    if server.host.syntax is syntax.TOML:  # There a repeated name is an error of syntax.
        return
    text, table = server.file.text, server.keys[:-1]
    keys = layout_of(text, server.host.syntax, table).keys
    is_yaml = server.host.syntax is syntax.YAML
    outcome = "may refuse the file" if is_yaml else "takes only the last"
    for path, spans in keys.items():
        if len(spans) > 1 and len(path) <= len(table) + 1:
            lines = " and ".join(str(text.count("\n", 0, span.start) + 1) for span in spans)
            yield Hazard(
                f"the name {path[-1]} is repeated, in lines {lines}: {server.host.title} {outcome}",
                "keep one, and rename or remove the rest",
            )


def _passed_over(server: Server) -> Iterator[Hazard]:
    title, path = server.host.title, server.file.path
    if server.entry.is_switched_off:
        yield Hazard(f"{server.name} is switched off", f"switch it on in {title}")
    is_unread = path in servers.unread_paths(server.host)
    if not (is_unread or path in servers.read_paths(server.host)):
        return  # It is another project's, or was named with --config.
    in_use = server.in_use()
    if in_use and not in_use.entry.is_wrapped and server.scope != "another project":
        yield Hazard(
            f"from this folder {title} uses the {in_use.scope} entry of this name "
            f"in {in_use.file.path}, which is not wrapped",
            in_use.command_for("install"),
        )
    elif is_unread:
        yield Hazard(
            f"{title} does not read this file from this folder, with this shell's variables",
            f"start it where it does, or see `loromark install {server.host.name}`",
        )


def _lost_network(server: Server) -> Iterator[Hazard]:
    entry, host = server.entry, server.host
    if not (entry.wrapper and entry.wrapper.is_remote):
        return
    given = (*launch.inherited(host, entry), *entry.env, *wrapping.kept_variables(entry))
    # Of HTTPS_PROXY and https_proxy, one is enough.
    covered = {name.upper() for name in given if name in entry.env or name in os.environ}
    lost = [name for name in launch.network_variables_set() if name.upper() not in covered]
    if lost:
        can_forward = host.form.forwarded or host.reference
        yield Hazard(
            f"{host.title} would not hand {', '.join(lost)} to loromark, which calls the server",
            server.command_for("install") if can_forward else f"set that in `{host.form.env}`",
        )
