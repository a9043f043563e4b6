"""The examples' shop, marked and served for tests."""

import functools
import sys

from examples.scaffold import LOOKUPS, shop
from loromark import Behavior
from tests.support.marks import save_mark, seeded_mark
from tests.support.programs import LOROMARK

CATALOGUE = [Behavior(tool.__name__, arguments) for tool, arguments in shop.BEHAVIORS]
BARE_SERVER = {"command": sys.executable, "args": [shop.__file__]}


def route_of(mark, probe):
    return [(step.tool, step.arguments) for step in mark.route(probe)]


def recorded_tools(log, effect=lambda name, arguments: None):
    """The shop's tools. Each notes its call in `log`, and `effect` may raise or give the result."""

    def record(tool):
        @functools.wraps(tool)
        def recorded(*values, **arguments):
            arguments |= zip(tool.__code__.co_varnames, values, strict=False)
            result = effect(tool.__name__, arguments)
            log.append((tool.__name__, arguments))
            return result or tool(**arguments)

        return recorded

    return [record(tool) for tool in shop.TOOLS]


def wrapped_server(mark, folder):
    """The command and arguments that start `loromark serve` around the shop."""
    arguments = ["serve", "--profile", str(save_mark(mark, folder)), "--"]
    return {
        "command": LOROMARK[0],
        "args": [*LOROMARK[1:], *arguments, sys.executable, shop.__file__],
    }


def shop_mark(size=128, lookups=LOOKUPS, **options):
    return seeded_mark(CATALOGUE[:size], lookups=lookups, **options)
