"""A file of tasks, as people really save it."""

import pytest

from loromark_verifier.probing.tasks import read_tasks
from tests.support.marks import seeded_mark


@pytest.mark.parametrize(
    "saved",
    [
        "\x1b[2m# Ours\x1b[0m\r\n\x1b[1;32mHello\x1b[m there.\x1b[K\r\n\x1b[0m\r\nThanks [a lot]!",
        '\x1b[1;39m[\n  \x1b[0;32m"Hello there."\x1b[0m,\n  "Thanks [a lot]!"\n\x1b[1;39m]\x1b[0m',
    ],
    ids=["lines", "jq --color-output"],
)
def test_a_terminals_colours_never_reach_the_suspect(tmp_path, saved):
    (tmp_path / "tasks").write_bytes(saved.encode())
    assert read_tasks(tmp_path / "tasks", seeded_mark(4)) == ["Hello there.", "Thanks [a lot]!"]
