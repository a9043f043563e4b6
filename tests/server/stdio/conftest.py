import contextlib

import pytest

from loromark import Behavior
from tests.server.stdio.wire import UPSTREAM, Host, serve_command
from tests.support.marks import save_mark, seeded_mark

BEHAVIORS = [
    *(Behavior("find", {"query": word}) for word in ("open", "closed", "größe", "late")),
    *(Behavior("page", {"number": number}) for number in range(4)),
]


@pytest.fixture
def mark():
    return seeded_mark(BEHAVIORS)


@pytest.fixture
def profile(mark, tmp_path):
    return save_mark(mark, tmp_path)


@pytest.fixture
def start():
    """Starts any command under a raw host, and ends it after the test."""
    with contextlib.ExitStack() as stack:
        yield lambda *args, **options: stack.enter_context(
            contextlib.closing(Host(*args, **options))
        )


@pytest.fixture
def serve(start, profile):
    return lambda upstream=UPSTREAM, **options: start(serve_command(profile, upstream), **options)
