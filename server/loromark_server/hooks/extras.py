"""Says which extra to install when an adapter's framework is missing or too old."""

import contextlib
from collections.abc import Iterator


@contextlib.contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise ImportError(
            f"this hook needs a current {extra} ({error})\n"
            f"hint: in loromark's checkout, run pip install '.[{extra}]'",
            name=error.name,
        ) from None
