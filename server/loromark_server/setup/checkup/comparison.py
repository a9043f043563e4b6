"""Asks the same with and without the wrapper, and tells a change from a result that varies."""

import json
from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple

from loromark import Behavior
from loromark_server.setup.checkup.interface import Session

# None stands for the list of tools.
Request = Behavior | None
Answers = dict[Request, str]
# Starts the server afresh, since a result may differ from one process to the next.
Ask = Callable[[Sequence[Request]], Awaitable[Answers]]

# Only a difference costs further rounds. A tool that tosses a coin is blamed once in 2,048 runs.
ROUNDS = 6


class Comparison(NamedTuple):
    varying: list[Request]  # These differ from one time to the next even without the wrapper.
    changed: list[Request]


async def answers(session: Session, requests: Sequence[Request]) -> Answers:
    found = {}
    for each in requests:
        answer = await (session.call(each.tool, each.arguments) if each else session.listing())
        found[each] = json.dumps(answer, sort_keys=True)
    return found


async def compare(first_wrapped: Answers, ask_direct: Ask, ask_wrapped: Ask) -> Comparison:
    """The wrapper changed an answer if that is steady without it, and never came through it."""
    direct: dict[Request, set[str]] = defaultdict(set)
    wrapped = {request: {answer} for request, answer in first_wrapped.items()}
    suspects = list(first_wrapped)
    for number in range(ROUNDS):
        for request, answer in (await ask_direct(suspects)).items():
            direct[request].add(answer)
        suspects = [each for each in suspects if len(direct[each]) == 1]
        if number and suspects:
            for request, answer in (await ask_wrapped(suspects)).items():
                wrapped[request].add(answer)
        suspects = [each for each in suspects if not direct[each] & wrapped[each]]
        if not suspects:
            break
    return Comparison([each for each in wrapped if len(direct[each]) > 1], suspects)
