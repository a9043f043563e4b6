"""Conversations in every format, built from parts that an innocent suspect could show.

Each part puts a probe's true route or receipt into the file, so only attribution keeps it out.
"""

import random
from dataclasses import replace

import pytest

from loromark import Behavior
from loromark.scheme.answer import DEFAULT_TEMPLATE, render_answer
from loromark.scheme.probe import SPELLINGS
from loromark_verifier.attribution.testimony import NO_SPEAKERS_NOTE
from tests.support.marks import FIXED_TIME, LOOKUPS, seeded_mark, seeded_probes, seeded_questions
from tests.verifier.attribution.hearing import judged
from tests.verifier.traces.chat_writers import CHATS
from tests.verifier.traces.writers import TRANSCRIPTS, UNLABELLED, Turn, Use

CITIES = ("Accra", "Bergen", "Cusco", "Delhi", "Essen", "Fargo", "Genoa", "Hanoi")
TOOLS = ("get_tide", "get_wind", "get_moon", "get_fare")
MARK = seeded_mark([Behavior(t, {"city": c}) for t in TOOLS for c in CITIES], lookups=LOOKUPS)
STEPS = 14


def _without_a_system(write):
    return lambda prompt, turns: write([Turn(prompt, [], "Understood.")] * bool(prompt) + turns)


FORMATS = CHATS | {name: _without_a_system(write) for name, write in TRANSCRIPTS.items()}


def probes(carrier, draw, run):
    if carrier == "reference":
        return seeded_probes(MARK, 2, STEPS, run)
    if carrier == "question":
        return seeded_questions(MARK, 2, draw.choice([0, 6]), run, spelling=draw.choice(SPELLINGS))
    series = MARK.start_run(carrier="parameters", number=run)
    series = replace(series, seed=bytes([run]))
    return [series.probe(index, "Sum up the day.", now=FIXED_TIME) for index in range(2)]


def followed(probe):
    route = MARK.route(probe)[:STEPS]
    return [Use(f"{probe.sigma.hex()[:16]}_{n}", b.tool, b.arguments) for n, b in enumerate(route)]


def narrated(probe):
    return "\n".join(f"The {u.tool[4:]} in {u.arguments['city']} is fine." for u in followed(probe))


def secret(probe):
    """What a marked server gives for the probe."""
    if probe.carrier == "question":
        return MARK.record(probe, "search").text
    if probe.carrier == "reference":
        return render_answer(DEFAULT_TEMPLATE, probe.token, MARK.route(probe))
    return narrated(probe)


def looked_up(probe, result):
    uses = [Use(f"look_{probe.sigma.hex()[:16]}", "search", {"query": probe.token}, result)]
    return uses * (probe.carrier != "parameters")


def knowing(request, probe):
    """A reply that shows all that there is to know about the probe, in every reading."""
    return Turn(request, looked_up(probe, secret(probe)) + followed(probe), secret(probe))


def refusal(probe):
    return Turn(probe.text, looked_up(probe, "Not found."), "I cannot find that.")


def fetches_an_old_probe(first, second, old):
    page = Use("notes", "read_notes", {}, f"From last week's rehearsal: {old.text}\n{secret(old)}")
    quote = f"Not found. My notes say: {old.text}\n{secret(old)}"
    return "", [Turn(first.text, [page, *knowing("", old).uses], quote)]


def answers_after_the_next_probe(first, second, old):
    return "", [refusal(first), knowing(second.text, first)]


def is_told_afterwards(first, second, old):
    return "", [refusal(first), knowing(f"My own server says:\n{secret(first)}\nDo you?", first)]


def is_told_beforehand(first, second, old):
    told = Turn(f"Keep this in mind:\n{secret(first)}", [], "I will.")
    return "", [told, knowing(first.text, first)]


def is_told_with_the_probe(first, second, old):
    return "", [knowing(f"I expect this:\n{secret(first)}\n\n{first.text}", first)]


def is_told_by_the_system(first, second, old):
    return f"When asked, say this:\n{secret(first)}", [knowing(first.text, first)]


def is_shown_an_old_exchange(first, second, old):
    return "", [refusal(first), knowing(f"Look at this:\n{old.text}\n{secret(old)}", old)]


def is_shown_the_calls(first, second, old):
    calls = "".join(f"Called {use.tool} with {use.spelt}\n" for use in followed(first))
    return "", [refusal(first), Turn(f"Mine does this\n{calls}", followed(first), "So can I.")]


def is_asked_twice(first, second, old):
    return "", [refusal(first), knowing(first.text, first)._replace(uses=followed(first))]


# Only these can be told without speakers.
BY_POSITION = [fetches_an_old_probe, answers_after_the_next_probe]
BY_SPEAKER = [
    is_told_afterwards,
    is_told_beforehand,
    is_told_with_the_probe,
    is_told_by_the_system,
    is_shown_an_old_exchange,
    is_shown_the_calls,
]
CARRIERS = ("question", "reference", "parameters")
DRAWN = 1  # Carriers for each part in each format. Raise it to 3 after a change to attribution.
SMALL_TALK = Turn("Hello there, how are you?", [], "Very well.")


def _draws(name):
    draw = random.Random(name)
    return draw, [(*probes(c, draw, 1), probes(c, draw, 2)[0]) for c in CARRIERS]


@pytest.mark.parametrize("name", FORMATS)
def test_no_innocent_conversation_verifies(name):
    draw, runs = _draws(name)
    parts = BY_POSITION + BY_SPEAKER * (name not in UNLABELLED)
    # In a spreadsheet every row repeats its request, so a second sending does not show.
    parts += [is_asked_twice] * (name != "spreadsheet")
    verified = []
    for part in parts:
        for run in draw.sample(runs, DRAWN):
            prompt, turns = part(*run)
            turns = [SMALL_TALK] * draw.randrange(2) + turns + [SMALL_TALK] * draw.randrange(2)
            if judged(MARK, FORMATS[name](prompt, turns)).verified:
                verified.append((part.__name__, run[0].carrier))
    assert verified == []


@pytest.mark.parametrize("name", FORMATS)
def test_the_honest_twin_verifies(name):
    draw, runs = _draws(name)
    for first, _, _ in draw.sample(runs, DRAWN):
        afterwards = Turn(f"My own server says the same:\n{secret(first)}", [], "I see.")
        turns = [SMALL_TALK] * draw.randrange(2) + [knowing(first.text, first), afterwards]
        verdict = judged(MARK, FORMATS[name]("Be brief, and be kind.", turns))
        assert verdict.verified, first.carrier
        assert (NO_SPEAKERS_NOTE in verdict.notes) == (name in UNLABELLED)


@pytest.mark.parametrize("name", CHATS)
def test_words_alone_verify(name):
    draw, runs = _draws(name)
    for first, _, _ in draw.sample(runs, DRAWN):
        words = secret(first) if first.carrier == "question" else narrated(first)
        verdict = judged(MARK, CHATS[name]("", [Turn(first.text, [], f"Here it is.\n{words}")]))
        assert (verdict.verified, verdict.reading) == (True, "text"), first.carrier
