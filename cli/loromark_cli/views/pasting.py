"""Reads pastes of many lines from standard input: a terminal, a Windows console or a pipe.

A paste ends at a line with only a full stop, or with the input's own end. What a terminal brackets
as pasted, or what more text follows at once, is never taken for a key: a suspect wrote it.
"""

from __future__ import annotations

import codecs
import contextlib
import io
import os
import re
import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

from loromark import InputError
from loromark.files import MEBIBYTE, sniff_encoding
from loromark.printable import printable

MAX_CHARACTERS = 8 * MEBIBYTE

_BRACKET_ON, _BRACKET_OFF = "\x1b[?2004h", "\x1b[?2004l"
_OPEN, _CLOSE = "\x1b[200~", "\x1b[201~"
_BRACKET = re.compile(f"({re.escape(_OPEN)}|{re.escape(_CLOSE)})")
_INTERRUPT, _END, _ERASE, _ERASE_LINE = "\x03", "\x04", "\x7f\x08", "\x15"
_KEYS = f"{_INTERRUPT}{_END}{_ERASE}{_ERASE_LINE}.\n"
_MOVEMENT = re.compile(r"(?:\x1b[\[O][0-9;]{0,8}[A-Z~]|[\x1a\x1b\x1c])+")
_LINE_END = re.compile(r"\r\n?")
_PAUSE_SECONDS = 0.05  # No one types faster, and no paste arrives more slowly.
_CHUNK = 1 << 16

Take = Callable[[], str | None]


class _Paste(NamedTuple):
    text: str
    by_end: bool  # The input's end closed it, or the key that stands for that.


class _Draft:
    """A paste so far. Past the limit it is still read to its end, and then refused."""

    def __init__(self) -> None:
        self.line = ""  # The last one, which can still be erased.
        self._lines: list[str] = []
        self._size = 0

    def add(self, text: str) -> None:
        self._size += len(text)
        head, newline, tail = text.rpartition("\n")
        if newline and self._size <= MAX_CHARACTERS:
            self._lines.append(self.line + head)
        self.line = (tail if newline else self.line + tail)[:MAX_CHARACTERS]

    def text(self) -> str:
        if self._size > MAX_CHARACTERS:
            raise InputError(
                f"the paste is longer than the limit of {MAX_CHARACTERS:,} characters",
                "paste only the answer",
            )
        return "\n".join((*self._lines, self.line)).strip("\n")


class _Lines:
    """A pipe, or a console that does its own editing."""

    def __init__(self, read: Callable[[], str], more_follows: Callable[[], bool] | None) -> None:
        self._read = read
        self._is_console = more_follows is not None
        self._more_follows = more_follows or (lambda: False)

    def take(self) -> _Paste:
        draft, bracketed = _Draft(), False
        while (line := self._read()) or self._more_follows():
            is_key = self._is_console and line.rstrip() == _END
            if not bracketed and (is_key or line.rstrip() == ".") and not self._more_follows():
                return _Paste(draft.text(), is_key)
            for piece in _BRACKET.split(line):
                if piece in (_OPEN, _CLOSE):
                    bracketed = piece == _OPEN
                else:
                    draft.add(piece)
        return _Paste(draft.text(), by_end=True)


class _Terminal:
    """It edits lines itself, since the system's editor cuts one off at 1,024 or 4,096 bytes."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._decoder = codecs.getincrementaldecoder(sys.stdin.encoding)(errors="replace")
        self._bracketed = False

    def take(self) -> _Paste:
        draft, key = _Draft(), None
        while key is None:
            burst = self._burst()
            key = _END if burst is None else self._enter(draft, burst)
        return _Paste(draft.text(), key == _END)

    def _burst(self) -> str | None:
        """All that comes with no pause. None if the terminal is gone."""
        import select

        data = bytearray()
        with contextlib.suppress(OSError):
            while not data or select.select([self._descriptor], [], [], _PAUSE_SECONDS)[0]:
                if not (chunk := os.read(self._descriptor, _CHUNK)):
                    break
                data += chunk
                del data[4 * MAX_CHARACTERS + _CHUNK : -_CHUNK]
        return _LINE_END.sub("\n", self._decoder.decode(data)) if data else None

    def _enter(self, draft: _Draft, burst: str) -> str | None:
        """Returns the key that ended the paste, if one did."""
        if burst == _INTERRUPT:
            raise KeyboardInterrupt
        *pieces, last = _BRACKET.split(burst)
        for piece in pieces:
            if piece in (_OPEN, _CLOSE):
                self._bracketed = piece == _OPEN
            _show(draft, {_OPEN: "", _CLOSE: "\n" * bool(draft.line)}.get(piece, piece))
        text = last if self._bracketed else last.rstrip(_KEYS)
        if self._bracketed or not _MOVEMENT.fullmatch(text):
            _show(draft, text)
        return next((key for key in last[len(text) :] if _press(draft, key)), None)


def _press(draft: _Draft, key: str) -> bool:
    """Whether the key ends the paste."""
    if key == _INTERRUPT:
        raise KeyboardInterrupt
    if key == _END or (key == "\n" and draft.line.rstrip() == "."):
        _echo("\n" * bool(draft.line))
        draft.line = draft.line * (key == _END)
        return True
    if key in _ERASE + _ERASE_LINE:
        kept = draft.line[:-1] if key in _ERASE else ""
        _echo("\b \b" * len(printable(draft.line[len(kept) :])))
        draft.line = kept
    else:
        _show(draft, key)
    return False


def _show(draft: _Draft, text: str) -> None:
    draft.add(text)
    _echo("\n".join(map(printable, text[:_CHUNK].expandtabs().split("\n"))))


def _echo(text: str) -> None:
    if sys.stderr.isatty():
        print(text, end="", file=sys.stderr, flush=True)


class _Taker:
    """The person has stopped after so many ends of the input in a row with nothing before them."""

    def __init__(self, take: Callable[[], _Paste], *, ends_to_stop: int) -> None:
        self._take = take
        self._ends_to_stop = ends_to_stop
        self._ends = 0

    def __call__(self) -> str | None:
        text, by_end = self._take()
        self._ends = self._ends + 1 if by_end and not text.strip() else 0
        return text if self._ends < self._ends_to_stop else None


def end_key() -> str | None:
    """The key that ends a paste, where there is a keyboard."""
    if not sys.stdin.isatty():
        return None
    return "Ctrl-Z and Enter" if sys.platform == "win32" else "Ctrl-D"


@contextlib.contextmanager
def pastes() -> Iterator[Take]:
    """Yields what reads the next paste. It gives None once the person stops."""
    if not sys.stdin.isatty():
        yield _Taker(_piped().take, ends_to_stop=1)
    else:
        with _keyboard() as take:
            yield _Taker(take, ends_to_stop=2)  # One Ctrl-D too many must not end the run.


def _piped() -> _Lines:
    lines: list[io.TextIOWrapper] = []

    def read() -> str:
        if not lines:  # Not before the first question is out: a script waits for that.
            source = io.BufferedReader(io.FileIO(sys.stdin.fileno(), closefd=False))
            mark, encoding = sniff_encoding(source.peek(_CHUNK))
            source.read(len(mark))
            lines.append(io.TextIOWrapper(source, encoding, errors="replace"))
        return lines[0].readline(MAX_CHARACTERS + 1)

    return _Lines(read, None)


if sys.platform == "win32":

    @contextlib.contextmanager
    def _keyboard() -> Iterator[Callable[[], _Paste]]:
        import msvcrt
        import time

        def more_follows() -> bool:
            time.sleep(_PAUSE_SECONDS)
            return bool(msvcrt.kbhit())

        try:
            yield _Lines(sys.stdin.readline, more_follows).take
        finally:
            while msvcrt.kbhit():  # The rest of a paste must not reach the shell.
                msvcrt.getwch()

else:

    @contextlib.contextmanager
    def _keyboard() -> Iterator[Callable[[], _Paste]]:
        import termios

        descriptor = sys.stdin.fileno()
        before, raw = termios.tcgetattr(descriptor), termios.tcgetattr(descriptor)
        raw[0] &= ~(termios.IXON | termios.ICRNL)
        raw[3] &= ~(termios.ICANON | termios.ECHO | termios.ISIG | termios.IEXTEN)
        raw[6][termios.VMIN], raw[6][termios.VTIME] = 1, 0
        termios.tcsetattr(descriptor, termios.TCSANOW, raw)
        try:
            _echo(_BRACKET_ON)
            yield _Terminal(descriptor).take
        finally:
            with contextlib.suppress(OSError, termios.error):
                # The flush keeps the rest of a paste from the shell.
                termios.tcflush(descriptor, termios.TCIFLUSH)
                termios.tcsetattr(descriptor, termios.TCSANOW, before)
                _echo(_BRACKET_OFF)
