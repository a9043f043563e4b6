"""Changes one table of a text by the smallest splices, in the text's own style."""

import re
from typing import Any

from loromark_server.hosts.files.layout import KeyPath, Span, layout_of
from loromark_server.hosts.files.syntax import JSONC, YAML, Syntax, quote

Table = dict[str, Any]


def rewrite(text: str, syntax: Syntax, path: KeyPath, old: Table, new: Table) -> str:
    """Return the text in which the table at `path`, now `old`, reads as `new`."""
    newline = "\r\n" if "\r\n" in text else "\n"
    if syntax is not JSONC:
        return _Editor(text, syntax, path, newline).run(old, new)
    # Each splice scans its text again, and ~/.claude.json grows to megabytes: cut the table out.
    start, end = layout_of(text, syntax, path).values[path]
    return text[:start] + _Editor(text[start:end], syntax, (), newline).run(old, new) + text[end:]


class _Editor:
    def __init__(self, text: str, syntax: Syntax, root: KeyPath, newline: str) -> None:
        self._text, self._syntax, self._root, self._newline = text, syntax, root, newline
        self._layout = layout_of(text, syntax, root)
        self._line_end = re.compile(rf"[ \t]*+,?[ \t]*+(?:{syntax.comment})?(?=\r?\n|\Z)")
        # A string that moves keeps its quotes and escapes.
        sources = (text[start:end] for start, end in self._layout.values.values())
        self._spellings = {syntax.read_string(s): s for s in sources if _is_movable(s, syntax)}

    def run(self, old: Table, new: Table) -> str:
        self._change_table(self._root, old, new)
        return self._text

    def _change_table(self, path: KeyPath, old: Table, new: Table) -> None:
        old = dict(old)
        for before, after in _renamed_keys(old, new).items():
            self._rename((*path, before), after)
            old[after] = old.pop(before)
        for key, value in new.items():
            if key not in old:
                self._add(path, key, new)
            elif old[key] != value:
                self._change_value((*path, key), old[key], new)
        for key in old.keys() - new.keys():
            self._remove((*path, key))

    def _change_value(self, path: KeyPath, old: Any, table: Table) -> None:
        key = str(path[-1])
        new = table[key]
        if old and new and isinstance(old, dict) and isinstance(new, dict):
            self._change_table(path, old, new)
        elif isinstance(old, list) and isinstance(new, list):
            self._change_list(path, old, new)
        elif path in self._layout.values:
            self._replace(path, new)
        else:
            self._remove(path)
            self._add(path[:-1], key, table)

    def _change_list(self, path: KeyPath, old: list[Any], new: list[Any]) -> None:
        """Replace the list's first items, and leave the tail that both have as it is."""
        kept = 0
        while kept < min(len(old), len(new)) and old[-1 - kept] == new[-1 - kept]:
            kept += 1
        words = [self._render(item) for item in new[: len(new) - kept]]
        values = self._layout.values
        if not old:
            opening = values[path].start + 1
            self._splice(Span(opening, opening), ", ".join(words))
            return
        start = values[(*path, 0)].start
        separator = "," + (self._line_break_before(start) or " ")
        if path in self._layout.blocks:
            if not new:
                self._replace(path, new)
                return
            separator = self._newline + self._text[:start].rpartition("\n")[2]  # With its dash.
        if kept:
            end = values[(*path, len(old) - kept)].start
            self._splice(Span(start, end), "".join(word + separator for word in words))
        elif words:
            self._splice(Span(start, values[(*path, len(old) - 1)].end), separator.join(words))
        else:
            rest = self._text[values[(*path, len(old) - 1)].end : values[path].end]
            self._splice(values[path], "[" + rest.removeprefix(","))

    def _replace(self, path: KeyPath, value: Any) -> None:
        gap = " " if path in self._layout.blocks else ""
        self._splice(self._layout.values[path], gap + self._render(value))

    def _rename(self, path: KeyPath, name: str) -> None:
        for span in reversed(self._layout.keys[path]):
            was_quoted = self._text[span.start] in "\"'"
            self._splice(span, quote(name) if was_quoted else self._syntax.key(name))

    def _add(self, path: KeyPath, key: str, table: Table) -> None:
        """Put the key after its nearest neighbour in `table`, below any comment on that line."""
        names = list(table)
        neighbours = [(*path, name) for name in (*reversed(names[: names.index(key)]), *names)]
        pairs = self._layout.pairs
        anchor = next(
            pairs[each] for each in (*neighbours, *pairs) if each in pairs and each[:-1] == path
        )
        dotted = self._text[anchor.start : anchor.key.start]
        source = dotted + self._syntax.key(key) + self._syntax.assign + self._render(table[key])
        after_value = Span(anchor.value.end, anchor.value.end)
        line_break = self._line_break_before(anchor.start)
        line_end = self._line_end.match(self._text, anchor.value.end)
        if anchor.braced and not (
            line_break and line_end and (anchor.comma_after or 0) < line_end.end()
        ):
            self._splice(after_value, f", {source}")
            return
        end = line_end.end() if line_end else anchor.value.end
        comma = "" if anchor.comma_after is None else ","
        rest = self._text[anchor.value.end : end] + (line_break or self._newline) + source + comma
        self._splice(
            Span(anchor.value.end, end), "," + rest if anchor.braced and not comma else rest
        )

    def _remove(self, path: KeyPath) -> None:
        # In TOML a table may be spread over dotted keys, or stand under a header of its own.
        while inside := [each for each in self._layout.pairs if each[: len(path)] == path]:
            pair = self._layout.pairs[min(inside, key=len)]
            comma = pair.comma_after
            span = self._with_space_before(Span(pair.start, pair.value.end))
            if comma is not None:
                self._splice(Span(span.start, comma + 1), self._text[span.end : comma])
            elif pair.comma_before is not None:
                between = self._text[pair.comma_before + 1 : span.start]
                self._splice(Span(pair.comma_before, span.end), between)
            else:
                self._splice(span, "")
        if path in self._layout.table_headers:
            self._splice(self._with_space_before(self._layout.table_headers[path]), "")

    def _with_space_before(self, span: Span) -> Span:
        before = self._text[: span.start].rstrip(" \t")
        # A comment on the line above must not swallow what follows the span.
        if re.compile(r"[ \t]*+,?[ \t]*+(?:\r?\n|\Z)").match(self._text, span.end):
            before = before.removesuffix("\n").removesuffix("\r")
        return Span(len(before), span.end)

    def _line_break_before(self, place: int) -> str:
        """The line break and indentation before `place`, or nothing if it is not first in line."""
        _, found, indentation = self._text[:place].rpartition("\n")
        return self._newline + indentation if found and not indentation.strip() else ""

    def _render(self, value: Any) -> str:
        if isinstance(value, list):
            return "[" + ", ".join(map(self._render, value)) + "]"
        if isinstance(value, dict):
            syntax = self._syntax
            pairs = (syntax.key(k) + syntax.assign + self._render(v) for k, v in value.items())
            return "{ " + ", ".join(pairs) + " }" if value else "{}"
        return self._spellings.get(value) or quote(value)

    def _splice(self, span: Span, source: str) -> None:
        self._text = self._text[: span.start] + source + self._text[span.end :]
        self._layout = layout_of(self._text, self._syntax, self._root)


def _is_movable(source: str, syntax: Syntax) -> bool:
    """Whether this spelling of a string means the same anywhere."""
    if syntax is YAML and re.fullmatch(r"[\w/.][\w/.@=+-]*", source):
        return isinstance(syntax.parse(source), str)
    return source.startswith(('"', "'")) and (syntax is not YAML or "\n" not in source)


def _renamed_keys(old: Table, new: Table) -> dict[str, str]:
    """Match each key that goes with one of its type that comes, which then takes its place."""
    arriving = [key for key in new if key not in old]
    renamed = {}
    for key in (key for key in old if key not in new):
        alike = [other for other in arriving if type(new[other]) is type(old[key])]
        if alike:
            renamed[key] = alike[0]
            arriving.remove(alike[0])
    return renamed
