"""The one place that turns files into text, and the one that writes them."""

import codecs
import contextlib
import os
import time
from collections.abc import Iterable
from pathlib import Path

from loromark import permissions
from loromark.errors import InputError

# UTF-32 first: its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SNIFFED_BYTES = 512
MEBIBYTE = 1 << 20
# Windows replaces no file that is open, and a reader or a virus scanner holds one for a moment.
_REPLACE_PAUSES = (0.01, 0.05, 0.2, 0.5, 1) if os.name == "nt" else ()


def sniff_encoding(data: bytes) -> tuple[bytes, str]:
    """Return the byte-order mark, which may be empty, and the encoding of what follows it."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return mark, encoding
    # Mostly-ASCII text in UTF-16 has a zero in every other byte.
    head = data[:_SNIFFED_BYTES]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) // 4 > head[1 - offset :: 2].count(0):
            return b"", encoding
    return b"", "utf-8"


def decode(data: bytes, name: str) -> str:
    mark, encoding = sniff_encoding(data)
    body = data[len(mark) :]
    try:
        return body.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = body[: error.start].count(b"\n") + 1
        raise InputError(
            f"{name} is not {encoding.upper()} text (line {line})",
            "save it as UTF-8, and check that it is the right file",
        ) from None


def read_bytes(path: Path, what: str, limit: int, hint: str = "check the path") -> bytes:
    """Read a file of at most `limit` bytes. `what` names its kind in errors."""
    try:
        with path.open("rb") as file:
            # A read reserves all that it asks for. Only a pipe holds more than its size says.
            size = os.fstat(file.fileno()).st_size
            data = None if size > limit else file.read(size + 1)
            if data is not None and len(data) > size:
                data += file.read(limit + 1 - len(data))
    except FileNotFoundError:
        raise InputError(f"no {what} at {path}", hint) from None
    except OSError as error:
        raise InputError(
            f"cannot read the {what} {path}: {error.strerror}", "check the path and its permissions"
        ) from None
    except ValueError:  # A null character, which only a profile can put in a path.
        raise InputError(f"the {what}'s path is not valid", "correct it in the profile") from None
    if data is None or len(data) > limit:
        raise InputError(
            f"the {what} {path} is larger than the limit of {limit / MEBIBYTE:g} MiB",
            "check that it is the right file",
        )
    return data


def read_text(path: Path, what: str, limit: int, hint: str = "check the path") -> str:
    return decode(read_bytes(path, what, limit, hint), str(path))


def write_atomic(
    path: Path, data: bytes | Iterable[bytes], *, mode: int | None = None, like: Path | None = None
) -> None:
    """Replace the file whole or not at all.

    Without `mode`, it gets the permissions of `like`, or keeps its own. A mode that shuts others
    out does so on Windows too.
    """
    target = Path(os.path.realpath(path))  # A symbolic link stays one.
    draft = target.with_name(f".{os.urandom(6).hex()}.{target.name}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        like = like or (target if target.exists() else None)
        with open(permissions.create(draft, mode, like), "wb") as file:
            file.writelines([data] if isinstance(data, bytes) else data)
            file.flush()
            os.fsync(file.fileno())
        _replace(draft, target)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}",
            "check the folder's permissions and free space",
        ) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
    _sync_folder(target.parent)


def _replace(draft: Path, target: Path) -> None:
    for pause in _REPLACE_PAUSES:
        with contextlib.suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(pause)
    draft.replace(target)


def _sync_folder(folder: Path) -> None:
    # Makes the rename survive a power cut. Windows cannot open a folder.
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
