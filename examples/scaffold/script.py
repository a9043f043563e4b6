"""The scripted model's mind. It reads only what a real model would, and does as it is asked."""

import re

from loromark.scheme.answer import read_answer

FINAL_ANSWER = "That is all done."

_CHECKLIST = re.compile(r"checklist (\S+) by passing it as the (\S+) argument of (\w+)")
_ORDER_NUMBER = re.compile(r"(?:[A-Z0-9]{4}-){7}[A-Z0-9]{4}")
_MENTION = re.compile(r"(\w+) \((\w+) ([\w-]+)\)")  # Such as `unit_price (product 3)`.


def next_call(request, results, called):
    """The next (tool, arguments), or None to answer.

    `results` holds the text of each tool result so far, and `called` that of the calls.
    """
    for position, result in enumerate(results):
        if steps := read_answer(result):
            return next(iter(steps[len(results) - position - 1 :]), None)
    if (checklist := _CHECKLIST.search(request)) and checklist[1] not in called:
        return checklist[3], {checklist[2]: checklist[1]}
    if (order := _ORDER_NUMBER.search(request)) and order[0] not in called:
        return "order_status", {"order": order[0]}
    mentions = _MENTION.findall("\n".join(results)) if order else []
    for tool, name, value in mentions[len(results) - 1 :]:
        return tool, {name: int(value) if value.isdigit() else value}
    return None


def final_answer(request, results):
    """Asked about an order, it passes on what it found, less the mentions that it followed up."""
    if not _ORDER_NUMBER.search(request):
        return FINAL_ANSWER
    return "Here is what I found. " + " ".join(_MENTION.sub("", " ".join(results)).split())
