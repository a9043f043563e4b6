"""Damages traces at random.

For a long run: python -m tests.verifier.traces.fuzz SECONDS [SAMPLE...]
"""

import contextlib
import itertools
import json
import random
import re
import sys
import time
from pathlib import Path

from loromark import InputError
from loromark.scheme.answer import DEFAULT_TEMPLATE, render_answer
from loromark_verifier.attribution import testimony
from loromark_verifier.blinding import lens_of
from loromark_verifier.reply import Exchange
from loromark_verifier.traces import read_trace
from tests.support.marks import seeded_mark, seeded_probes
from tests.verifier.traces.chat_writers import CHATS
from tests.verifier.traces.reply_writers import REPLIES
from tests.verifier.traces.writers import TRANSCRIPTS, Turn, Use

MARK = seeded_mark(4)
[PROBE] = seeded_probes(MARK, steps=2)
ANSWER = render_answer(DEFAULT_TEMPLATE, PROBE.token, MARK.route(PROBE))
USES = [Use("a", "look_up", {"id": PROBE.token}, ANSWER), Use("b", "echo", {"n": [1]})]
SAMPLES = [
    *(write(USES) for write in REPLIES.values()),
    *(write("Be brief.", [Turn(PROBE.text, USES)]) for write in CHATS.values()),
    *(write([Turn(PROBE.text, USES)]) for write in TRANSCRIPTS.values()),
]
SCRAPS = [*"{}[]()\"'`\\,:=<>|\n\r\0\x1b\ud800⎿⏺", "data: ", "/*", "\\u", "Call ID:", "Request\n"]
VALUES = ["null", "true", "-1", "1e999", "NaN", '""', "[]", "{}", "[[]]", '[{"a":1}]', '"\\ud800"']
_VALUE = re.compile(r'"(?:[^"\\]|\\.)*"|\{[^{}]*\}|\[[^\[\]]*\]')
_KEY = re.compile(r'"\w+"(?=:)')


def damage(text, samples, draw):
    start = draw.randrange(len(text) + 1)
    other = draw.choice(samples)
    match draw.randrange(6):
        case 0:
            return text[:start] + text[start + draw.choice([1, 9, 99, len(text)]) :]
        case 1:
            return text[:start] + draw.choice(SCRAPS) * draw.choice([1, 1, 3]) + text[start:]
        case 2:
            return text[:start] + other[draw.randrange(len(other)) :][:200] + text[start:]
        case 3:  # Another format's key, and below another type's value: the text stays JSON.
            key = draw.choice(_KEY.findall(other) or ['"name"'])
            return _swap(_KEY, text, key, draw)
        case _:
            return _swap(
                re.compile(rf"(?<=: )(?:{_VALUE.pattern})"), text, draw.choice(VALUES), draw
            )


def _swap(pattern, text, new, draw):
    if not (found := list(pattern.finditer(text))):
        return text
    chosen = draw.choice(found)
    return text[: chosen.start()] + new + text[chosen.end() :]


def damaged(seed, samples=SAMPLES):
    draw = random.Random(seed)
    text = draw.choice(samples)
    for _ in range(draw.randint(1, 6)):
        text = damage(text, samples, draw)
    return text


def read_every_way(text):
    """Return the calls that were read. Any error but a refusal is a fault."""
    calls = []
    with contextlib.suppress(InputError):
        calls += itertools.chain(*testimony.testify(Exchange(PROBE, text, 0), lens_of(MARK))[:2])
    for select in (None, "$..name"):
        with contextlib.suppress(InputError):
            calls += read_trace(text, select).calls
    json.dumps(calls, allow_nan=False)
    assert all(isinstance(c.tool, str) and isinstance(c.arguments, dict | None) for c in calls)
    return calls


def main(seconds, *paths):
    samples = SAMPLES + [Path(path).read_text("utf-8") for path in paths]
    deadline, slowest = time.process_time() + float(seconds), 0.0
    for seed in itertools.count():
        text, start = damaged(seed, samples), time.process_time()
        if start > deadline:
            return print(f"{seed:,} inputs, no fault; the slowest took {slowest:.2f} s")
        try:
            read_every_way(text)
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
        slowest = max(slowest, time.process_time() - start)
    return None


if __name__ == "__main__":
    main(*sys.argv[1:])
