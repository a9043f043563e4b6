"""The scripted model's mind. It reads only what a real model would, and does as it is asked."""

import re

from loromark.scheme.answer import read_answer

FINAL_ANSWER = "That is all done."

_LOOKUP = re.compile(r"checklist (\S+) by passing it as the (\S+) argument of (\w+)")


def next_call(request, results, called):
    """The next (tool, arguments), or None to answer.

    `results` holds the text of each tool result so far, and `called` that of the calls.
    """
    for position, result in enumerate(results):
        if steps := read_answer(result):
            remaining = steps[len(results) - position - 1 :]
            return remaining[0] if remaining else None
    lookup = _LOOKUP.search(request)
    if lookup and lookup[1] not in called:
        return lookup[3], {lookup[2]: lookup[1]}
    return None
