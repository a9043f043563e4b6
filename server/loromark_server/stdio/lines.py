"""Cuts a stream into runs of whole lines, and holds no more than a limit."""

from collections.abc import Iterable, Iterator


def whole_lines(chunks: Iterable[bytes], limit: int) -> Iterator[tuple[bytes, bool]]:
    """Yield all the bytes in order, each run with whether it consists of whole lines.

    A line that outgrows the limit comes in pieces, as they arrive.
    """
    held = bytearray()
    overlong = False
    for chunk in chunks:
        if overlong:
            end = chunk.find(b"\n") + 1
            overlong = not end
            yield chunk[: end or None], False
            if overlong:
                continue
            chunk = chunk[end:]
        if not held and chunk.endswith(b"\n"):
            yield chunk, True
            continue
        if end := chunk.rfind(b"\n") + 1:
            yield bytes(held) + chunk[:end], True
            held.clear()
        held += chunk[end:]
        if overlong := len(held) > limit:
            yield bytes(held), False
            held.clear()
    if held:
        yield bytes(held), True
