"""Tells whether a tool only reads. An unmarked suspect really makes a question's call."""

from __future__ import annotations

import re

from loromark_server.setup.cataloguing.screening import SEARCHING_WORDS
from loromark_server.setup.cataloguing.tools import Parameter, Tool, vocabulary, words
from loromark_server.setup.cataloguing.value_kinds import WRITING_WORDS

READING_VERBS = SEARCHING_WORDS | vocabulary(
    "browse calculate cat check count describe detail details display extract fetch geocode get "
    "info inspect list look preview read show status view"
)
# These open a description of what is returned. In a name they may act, as in `return_order`.
_TELLING = re.compile(r"(?i)\W*(returns|provides|gives|return (the|all|\w+s)\b)")
_FINDS_BY_NAME = re.compile(r"^track_(order|package|parcel|shipment)|^resolve_\w+_(id|name)$")
_ACTING_VERBS = WRITING_WORDS | vocabulary(
    "accept ack acknowledge add approve archive assign book buy call cancel charge checkout claim "
    "click close consume deploy dequeue disable download enable eval evaluate exec generate import "
    "increment insert invoke launch lock log mark merge modify navigate notify order pay place pop "
    "post publish put record redeem refund register reply reserve revoke run schedule start stop "
    "store select submit sync toggle transfer trigger type upsert"
)
# Behind a reading verb these name what is read, as in `get_commit`.
_ALSO_NOUNS = vocabulary(
    "archive book call charge claim commit deploy download export fix import lock log mark merge "
    "order place post record refund reply run schedule set start stop store transfer trigger type "
    "update"
)
# At the start of a name these are verbs, whatever follows.
_ORDERS = WRITING_WORDS - {"commit"} | vocabulary(
    "import mark post record run start stop store sync"
)
_RUNS_A_QUERY = vocabulary("execute run select")
_JOINS = vocabulary("also and or then")
_HIDDEN_ACTS = re.compile(r"(^|_)check_(in|out)($|_)|_next($|_)|^return_")
_SIDE_EFFECT = re.compile(
    r"(\b(and|then|also|will|or)|[,;.]) (?:also |automatically )?(append|archive|cancel|charge"
    r"|consume|creat|delet|insert|mark|mov|overwrit|remov|replac|reserv|sav|send|stor|updat|writ)"
    r"(e|es|s|ing)? (a|an|it|its|one|the|them|to|all|each)\b",
    re.I,
)
_ONLY_SELECTS = re.compile(r"read.only|\bselect (quer|statement)|only select|select.only", re.I)
# An agent hands these whatever it is asked, a question included, and they find nothing.
_SCRATCHPADS = re.compile(
    r"think(ing)?(_|$)|^(plan|reason|reflect|scratchpad|sleep)(_|$)|(^|_)wait(_|$)"
)
_SHELLS = vocabulary("bash cmd eval exec powershell shell terminal")


def only_reads(tool: Tool, *, allowed: bool) -> bool:
    name = words(tool.name)
    if _SCRATCHPADS.search("_".join(name)):
        return False
    if tool.read_only or allowed:
        plain_verbs = WRITING_WORDS if allowed else WRITING_WORDS | _ACTING_VERBS - _ALSO_NOUNS
        return not _acts(name, plain_verbs - _RUNS_A_QUERY)
    tells = _TELLING.match(tool.summary) or only_selects(tool)
    finds = _FINDS_BY_NAME.search("_".join(name)) or _converts_a_page(tool)
    return not acts(tool) and bool(READING_VERBS & {*name, _opening(tool)} or tells or finds)


def acts(tool: Tool) -> bool:
    """Whether anything that a tool says of itself suggests that a call changes something."""
    name = words(tool.name)
    if tool.admits_writing or _SHELLS.intersection(name) or _SIDE_EFFECT.search(tool.description):
        return True
    verbs = _ACTING_VERBS - _RUNS_A_QUERY if only_selects(tool) else _ACTING_VERBS
    return bool(
        _acts(name, verbs)
        or _HIDDEN_ACTS.search("_".join(name))
        or _opening(tool) in verbs - {"download"}
        or any(map(_offers_to_act, tool.parameters))
    )


def only_selects(tool: Tool) -> bool:
    """Whether a tool that takes SQL says that it refuses to write."""
    if re.search(r"(?i)\b(insert|update|delete|not read.only)\b", tool.summary):
        return False
    return bool(_ONLY_SELECTS.search(tool.summary)) or {"read", "query"} <= {*words(tool.name)}


def _offers_to_act(parameter: Parameter) -> bool:
    """A model picks the action itself, whatever a lookup's `arguments` say."""
    is_action = {"action", "command", "method", "op", "operation"} & {*words(parameter.name)}
    acting = (_acts(words(str(choice)), _ACTING_VERBS) for choice in parameter.choices)
    return bool(is_action) and (not parameter.choices or any(acting))


def _acts(name: list[str], verbs: frozenset[str]) -> bool:
    for place, word in enumerate(name):
        before = name[:place]
        is_noun = word in _ALSO_NOUNS and not _JOINS.intersection(before[-1:])
        if word in verbs and not (is_noun and _reads_it(before, word, name[place + 1 :])):
            return True
    return False


def _reads_it(before: list[str], word: str, after: list[str]) -> bool:
    """`get_order` and `order_status` do, and `set_status` and `update_list` do not."""
    if READING_VERBS.intersection(before):
        return True
    return word not in _ORDERS and bool(READING_VERBS.intersection(after[-1:]))


def _opening(tool: Tool) -> str:
    """The verb with which its description starts. In "Order status by ID" there is none."""
    word, second, *_ = [*words(tool.summary), "", ""]
    if word in _ALSO_NOUNS and second in READING_VERBS:
        return second
    forms = (word, word.removesuffix("s"), word.removesuffix("es"), word.replace("ies", "y"))
    return next((form for form in forms if form in READING_VERBS | _ACTING_VERBS), word)


def _converts_a_page(tool: Tool) -> bool:
    """With nothing but an address, it has nowhere to write."""
    names = [parameter.name.lower() for parameter in tool.parameters]
    return "convert" in words(tool.name) and names in (["url"], ["uri"])
