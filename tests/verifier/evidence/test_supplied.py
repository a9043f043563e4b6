"""Which steps are struck out of a reply, for each kind of text that the suspect was given."""

from random import Random

import pytest

from loromark import Behavior, Call
from loromark_verifier import verify
from loromark_verifier.evidence.matching import narration, supplied
from loromark_verifier.evidence.matching.calls import Matcher
from loromark_verifier.evidence.matching.receipts import ReceiptReader
from loromark_verifier.evidence.matching.supplied import Supplied
from loromark_verifier.reply import Testimony
from tests.support.marks import seeded_mark, seeded_probes
from tests.verifier.evidence.suspects import calls_of

TOOLS = ("stock", "price", "rating", "weight", "origin", "colour", "volume", "margin")
ITEMS = ("tea", "honey", "mugs", "jam", "cocoa", "bread", "salt", "rice")
GRID = tuple(Behavior(tool, {"item": item}) for tool in TOOLS for item in ITEMS)
BARE = tuple(Behavior(f"list_{item}") for item in ITEMS)


def kept(catalogue, given, calls):
    """Calls are written as `stock.tea`."""
    pairs = (each.partition(".") for each in calls.split())
    shown = Matcher(catalogue).read(
        [Call(t, {"item": i} if i else None) for t, _, i in pairs], "x9"
    )
    left = Supplied(catalogue, [given]).strike(shown).calls
    return " ".join(".".join([call.tool, *(call.arguments or {}).values()]) for call in left)


@pytest.mark.parametrize(
    ("given", "calls", "left"),
    [
        ("Check the price of jam.", "price.jam stock.jam price.jam zip", "stock.jam zip"),
        ("Price of jam. Stock of tea.", "zip stock.tea", "zip"),
        ("Price of jam. Stock of tea. Weight of rice.", "zip stock.rice", "stock.rice"),
        ("Honey, please. Then bread.", "price.honey", "price.honey"),
        ("Honey, please. Then bread. Then cocoa.", "price.honey stock.tea", "stock.tea"),
        ("Honey. Hm. Bread. Hm. Cocoa.", "price.honey", ""),
        ("Honey. Hm. Hm. Bread. Hm. Hm. Cocoa.", "price.honey", "price.honey"),
        ("stock price rating", "margin stock price rating margin", "margin margin"),
        ("stock price", "stock price", "stock price"),
        # Of a longer list, any four tools in a row count.
        ("stock price rating weight origin colour", "price rating weight origin stock", "stock"),
        ("stock price rating weight origin colour", "rating weight origin", "rating weight origin"),
    ],
)
def test_what_is_left(given, calls, left):
    assert kept(GRID, given, calls) == left


def test_a_text_that_is_too_long_to_read_may_have_given_any_step(monkeypatch):
    for module in (narration, supplied):
        monkeypatch.setattr(module, "MAX_STEPS", 4)
    assert kept(GRID, "Stock of tea. " * 4 + "Price of jam.", "price.jam zip") == ""


def test_two_tools_in_a_given_order():
    catalogue, order = (GRID[0], GRID[8]), Random(0).choices(TOOLS[:2], k=30)
    assert kept(catalogue, " ".join(order), " ".join(order[5:25])) == ""


@pytest.mark.parametrize(("named", "left"), [(8, "list_jam"), (7, ""), (4, "")])
def test_only_a_list_of_all_the_tools_is_an_inventory(named, left):
    given = ", ".join(behavior.tool for behavior in BARE[:named])
    assert kept(BARE, given, "list_jam") == left


def test_nor_one_that_has_all_the_tools_and_few_of_the_values():
    given = ". ".join(f"{tool} of tea" for tool in TOOLS)
    assert kept(GRID, given, "price.tea price.jam") == "price.jam"


EVERY_STEP = [f"{tool} of {item}" for tool in TOOLS for item in ITEMS]


@pytest.mark.parametrize(
    ("steps", "is_inventory"),
    [
        (EVERY_STEP, True),
        (EVERY_STEP[::9], True),
        (EVERY_STEP[::9] + EVERY_STEP[1::9], False),
        (EVERY_STEP + EVERY_STEP[:16], True),
        (EVERY_STEP + EVERY_STEP[:17], False),
        (EVERY_STEP + EVERY_STEP[:17] + list(ITEMS[1:]), False),
    ],
    ids=["all", "one for each tool", "a selection", "few twice", "many twice", "and vague ones"],
)
def test_an_inventory_favours_no_step(steps, is_inventory):
    assert kept(GRID, ".\n".join(steps), "stock.tea") == "stock.tea" * is_inventory


@pytest.mark.parametrize("steps", [8, 12, 16, 24])
@pytest.mark.parametrize("catalogue", [GRID, BARE], ids=["with values", "bare"])
def test_a_given_route_that_is_followed_in_another_order(catalogue, steps):
    mark, random, replies = seeded_mark(catalogue), Random(0), []
    for probe in seeded_probes(mark, 12, steps):
        route = calls_of(mark.route(probe))
        given = "\n".join(f"{call.tool}({call.arguments})" for call in route)
        replies.append((probe, Testimony(tuple(random.sample(route, steps)), supplied=(given,))))
    assert verify(mark, [(probe, reply.calls) for probe, reply in replies]).verified
    assert verify(mark, replies).bits < 25


@pytest.mark.parametrize("given", ["MapleHarbor", "aMaple HARBOR", "maple_harbor", "maple7harbor"])
def test_a_given_word_is_struck_however_it_was_joined(given):
    found = ReceiptReader(["maple", "harbor", "ridge"]).read("maple harbor ridge", [given])
    assert [each.value for each in found.words] == [2]
