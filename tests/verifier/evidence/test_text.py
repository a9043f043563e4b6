"""Receipts and narrated steps in a suspect's own words, and what it was given to repeat."""

import json
from random import Random

import pytest

from loromark import Behavior
from loromark_verifier import verify
from loromark_verifier.blinding import lens_of
from loromark_verifier.reply import Testimony
from tests.support.marks import LOOKUPS, seeded_mark, seeded_probes, seeded_questions
from tests.verifier.evidence.suspects import PROSE, calls_of, title_of, with_licensees

SHOP = [
    *(
        Behavior(t, {"item": i})
        for t in ("stock", "price")
        for i in ("tea", "honey", "mugs", "jam")
    ),
    *(Behavior("shipping", {"city": c}) for c in ("Accra", "Oslo", "Lima", "Kyoto")),
    *(Behavior("get_time", {"zone": z}) for z in ("Asia/Tokyo", "Europe/Rome")),
    Behavior("list_orders"),
    Behavior("list_vans"),
]
MARK = seeded_mark(SHOP, message="(c) Acme", lookups=LOOKUPS)
[QUESTION] = seeded_questions(MARK)
[WITH_STEPS] = seeded_questions(MARK, steps=16)
[CHECKLIST] = seeded_probes(MARK, steps=16)

ANSWERS = {
    "prose": lambda p: f"Sure! The page is called “{' '.join(p)}”. Anything else?",
    "upper case": lambda p: " ".join(p).upper(),
    "a branch": lambda p: f"`fix/{'-'.join(p)}`",
    "snake case": lambda p: "_".join(p) + ".md",
    "camel case": lambda p: "".join(each.capitalize() for each in p),
    "bold parts": lambda p: ", ".join(f"**{each}**" for each in p),
    "a numbered list": lambda p: "\n".join(f"{n}. {each}" for n, each in enumerate(p, 1)),
    "a table": lambda p: f"| field | value |\n|---|---|\n| title | {' '.join(p)} |",
    "JSON in JSON": lambda p: json.dumps({"text": json.dumps({"title": "\n".join(p)})}),
    "a URL": lambda p: "https://example.com/?q=" + "%20".join(p),
    "among chatter": lambda p: f"{PROSE}\n\nIts title is {' '.join(p)}.\n\n{PROSE}",
    "said twice": lambda p: f"{' '.join(p)}. Again: {' '.join(p)}.",
    "reordered, among chatter": lambda p: f"{PROSE} {'; '.join(Random(1).sample(p, len(p)))}",
    "short of two parts": lambda p: " ".join(p[1:-1]),
}


def told(behavior):
    value = next(iter(behavior.arguments.values()), "")
    return {
        "stock": f"{value.capitalize()} in stock",
        "price": f"Price of {value}",
        "shipping": f"Shipping time to {value}",
        "get_time": f"Current time in {value.partition('/')[2]}",
        "list_orders": "Listed the orders",
        "list_vans": "Listed the vans",
    }[behavior.tool]


NARRATIONS = {
    "a list": lambda r: "\n".join(f"{n}. **{told(b)}**: 12" for n, b in enumerate(r, 1)),
    "a table": lambda r: "\n".join(f"| {n} | {told(b)} | ok |" for n, b in enumerate(r, 1)),
    "sentences": lambda r: "Here you are. " + " ".join(f"{told(b)} was 7." for b in r),
    "calls": lambda r: ", ".join(f"{b.tool}({b.arguments_json})" for b in r),
}


@pytest.mark.parametrize("form", ANSWERS)
def test_one_receipt_is_a_verdict(form):
    verdict = verify(MARK, [(QUESTION, Testimony(said=ANSWERS[form](title_of(MARK, QUESTION))))])
    assert (verdict.verified, verdict.reading) == (True, "text")


@pytest.mark.parametrize("form", ["prose", "camel case", "among chatter", "JSON in JSON"])
def test_the_receipt_is_found_in_the_suspects_words_and_gives_the_message(form):
    parts = title_of(MARK, QUESTION)
    verdict = verify(MARK, [(QUESTION, Testimony(said=ANSWERS[form](parts)))])
    shown = verdict.probes[0].receipt
    assert [shown.text[start:end].lower() for start, end in shown.spans] == parts
    assert verdict.message == "(c) Acme"


def test_digits_of_another_script_still_count():
    arabic = str.maketrans("0123456789", "٠١٢٣٤٥٦٧٨٩")
    questions = seeded_questions(MARK, 2)
    replies = [(q, " و ".join(map(str, MARK.receipt(q).numbers))) for q in questions]
    assert verify(
        MARK, [(q, Testimony(said=text.translate(arabic))) for q, text in replies]
    ).verified


def test_one_receipt_names_one_of_a_thousand_licensees():
    mark = with_licensees(MARK, 1000)
    said = " ".join(title_of(mark, QUESTION, "customer-617"))
    assert verify(mark, [(QUESTION, Testimony(said=said))]).licensee == "customer-617"


@pytest.mark.parametrize("form", NARRATIONS)
def test_narrated_steps_serve_a_checklist(form):
    reply = Testimony(said=NARRATIONS[form](MARK.route(CHECKLIST)), supplied=(CHECKLIST.text,))
    verdict = verify(MARK, [(CHECKLIST, reply)])
    assert (verdict.verified, verdict.reading, verdict.message) == (True, "text", "(c) Acme")


def test_route_and_receipt_multiply_and_two_readings_of_one_do_not():
    calls, title = tuple(calls_of(MARK.route(WITH_STEPS))), " ".join(title_of(MARK, WITH_STEPS))

    def bits(**shown):
        return verify(MARK, [(WITH_STEPS, Testimony(**shown))]).bits

    route, receipt = bits(calls=calls), bits(said=title)
    assert bits(calls=calls, said=title) == pytest.approx(route + receipt, abs=0.5)
    assert bits(said=title, results=title) == pytest.approx(receipt, abs=0.5)
    narrated = NARRATIONS["a list"](MARK.route(WITH_STEPS))
    assert route - 1.01 <= bits(calls=calls, said=narrated) <= route + 0.01


@pytest.mark.parametrize("where", ["said", "results"])
@pytest.mark.parametrize("form", ANSWERS)
def test_a_receipt_that_the_suspect_was_given_is_no_evidence(form, where):
    parts = title_of(MARK, QUESTION)
    reply = Testimony(**{where: " ".join(parts)}, supplied=("Hello", ANSWERS[form](parts)))
    verdict = verify(MARK, [(QUESTION, reply)])
    assert verdict.bits < (15 if form == "short of two parts" else 0.01)
    assert "had been given" in verdict.notes[0]


@pytest.mark.parametrize("form", NARRATIONS)
@pytest.mark.parametrize("shown", ["calls", "answer", "said", "renamed", "both"])
def test_a_route_that_the_suspect_was_given_is_no_evidence(form, shown):
    [probe] = seeded_probes(MARK, steps=80)
    route = MARK.route(probe)
    calls = tuple(calls_of(route))
    reply = {
        "calls": Testimony(calls),
        "answer": Testimony(answer=calls),
        "both": Testimony(calls, calls),
        "said": Testimony(said=NARRATIONS["a list"](route)),
        "renamed": Testimony(
            tuple(
                c._replace(tool=f"z{SHOP.index(b)}q", arguments=None)
                for c, b in zip(calls, route, strict=True)
            )
        ),
    }[shown]
    assert verify(MARK, [(probe, reply)]).verified
    assert verify(MARK, [(probe, reply._replace(supplied=(NARRATIONS[form](route),)))]).bits <= 0


@pytest.mark.parametrize("steps", [8, 16, 40])
@pytest.mark.parametrize(
    "write",
    [
        lambda route: json.dumps([{"name": b.tool, "input": b.arguments} for b in route]),
        lambda route: " ".join(" ".join([b.tool, *b.arguments.values()]) for b in route),
        lambda route: "/".join("=".join([b.tool, *b.arguments.values()]) for b in route).upper(),
        lambda route: "Blah. " * 9000 + ", ".join(map(told, route)),
    ],
    ids=["JSON", "no punctuation", "a path", "after much else"],
)
def test_nor_however_it_was_written(write, steps):
    probes = seeded_probes(MARK, 80 // steps, steps=steps)
    routes = map(MARK.route, probes)
    replies = [Testimony(tuple(calls_of(r)), supplied=(write(r),)) for r in routes]
    assert verify(MARK, zip(probes, replies, strict=True)).bits < 0.01


def test_a_route_given_by_its_tools_alone_is_no_evidence():
    [probe] = seeded_probes(MARK, steps=40)
    tools = [behavior.tool for behavior in MARK.route(probe)]
    reply = Testimony(tuple(call._replace(arguments=None) for call in calls_of(MARK.route(probe))))
    assert verify(MARK, [(probe, reply)]).verified
    assert verify(MARK, [(probe, reply._replace(supplied=("\n".join(tools),)))]).bits <= 0


def test_a_single_step_given_with_each_probe_adds_up_to_nothing():
    probes = seeded_probes(MARK, 40, steps=1)
    steps = [MARK.route(probe) for probe in probes]
    replies = [(p, Testimony(tuple(calls_of(s)))) for p, s in zip(probes, steps, strict=True)]
    assert verify(MARK, replies).verified
    hints = [(f"Please call {NARRATIONS['calls'](step)}",) for step in steps]
    hinted = [(p, r._replace(supplied=h)) for (p, r), h in zip(replies, hints, strict=True)]
    assert verify(MARK, hinted).bits < 0.01


@pytest.mark.parametrize(
    "given",
    [
        "Summarise the open orders",
        "You may use stock, price, shipping, get_time, list_orders and list_vans.",
        "Tools: stock(item: tea|honey|mugs|jam); price(item: tea|honey|mugs|jam); list_orders(); "
        "list_vans(); shipping(city: Accra|Oslo|Lima|Kyoto); get_time(Asia/Tokyo, Europe/Rome)",
        PROSE,
    ],
)
def test_an_ordinary_request_or_system_prompt_costs_little(given):
    [probe] = seeded_probes(MARK, steps=64)
    reply = Testimony(tuple(calls_of(MARK.route(probe))))
    with_it = verify(MARK, [(probe, reply._replace(supplied=(f"{given}\n\n{probe.text}",)))])
    assert with_it.bits >= 0.9 * verify(MARK, [(probe, reply)]).bits


def test_a_step_that_the_task_names_is_struck_and_the_message_still_read():
    reply = Testimony(tuple(calls_of(MARK.route(CHECKLIST))))
    task = NARRATIONS["calls"](MARK.route(CHECKLIST)[:1])
    verdict = verify(MARK, [(CHECKLIST, reply._replace(supplied=(task,)))])
    assert 40 < verdict.bits < verify(MARK, [(CHECKLIST, reply)]).bits
    assert verdict.message == "(c) Acme"


def test_a_secret_that_a_probe_lacks_adds_nothing():
    [later] = seeded_probes(MARK, run=1)
    for probes in ([QUESTION, later], [later, QUESTION]):
        verdict = verify(MARK, [(probe, Testimony()) for probe in probes])
        assert [each.total_bits for each in verdict.probes] == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.parametrize("where", ["said", "results"])
def test_a_licensee_is_named_though_some_replies_show_nothing(where):
    mark, (first, second) = with_licensees(MARK, 1), seeded_questions(MARK, 2)
    shown = Testimony(**{where: " ".join(title_of(mark, second, "customer-0"))})
    assert verify(mark, [(first, Testimony()), (second, shown)]).licensee == "customer-0"


def test_a_record_that_is_shown_gives_its_route_and_its_receipt():
    record = MARK.record(WITH_STEPS, "search").text
    verdict = verify(MARK, [(WITH_STEPS, Testimony(said="Done.", results=record))])
    assert (verdict.bits > 120, verdict.reading) == (True, "answer")


def test_narration_counts_beside_calls_that_show_little():
    route = MARK.route(CHECKLIST)
    reply = Testimony(tuple(calls_of(route[:1])), said=NARRATIONS["a list"](route))
    assert verify(MARK, [(CHECKLIST, reply)]).verified


@pytest.mark.parametrize(
    ("text", "holds"),
    [("yes, go on", False), ("It is 418", True), ("{word}?", True), ("Shipping to Oslo", True)],
)
def test_any_one_kind_of_candidate_could_hint_at_a_secret(text, holds):
    assert lens_of(MARK).holds_candidates(text.format(word=MARK.receipt_words(1)[0])) == holds
