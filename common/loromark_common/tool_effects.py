"""Judges from a tool's English name and description whether a call reads, or changes something.

`init` goes by it to choose lookups, and `probe` to choose among a suspect's tools.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


READING_VERBS = vocabulary(
    "browse cat check count describe display fetch find get grep inspect list locate look lookup "
    "preview read recall retrieve search show view"
)
# The others suggest a reading, but are no proof of one: `flip_status`, `extract_archive`.
READING_WORDS = READING_VERBS | vocabulary(
    "calculate detail details extract geocode info match query status"
)
# These point to a change even in the name of a tool that its owner vouches for.
WRITING_VERBS = vocabulary(
    "append apply clear commit create delete destroy drop edit erase execute export fix force "
    "install kill move overwrite persist prune purge push remove rename replace reset restart save "
    "send set update upload wipe write"
)
CHANGING_VERBS = WRITING_VERBS | vocabulary(
    "accept ack acknowledge add approve archive assign book buy cancel charge checkout claim close "
    "consume debit decrement deduct deploy dequeue disable email enable exec forget import "
    "increment insert lock mark merge modify notify order patch pay place pop post publish "
    "purchase put record redeem refund register reserve revoke schedule sell start stop store "
    "submit subscribe sync toggle transfer trigger truncate unlink unlock unsubscribe upsert "
    "withdraw"
)
# What these do is up to their argument. A suspect's agent may be one, and a lookup may not.
OPERATING_VERBS = vocabulary(
    "call click download eval evaluate generate invoke launch log navigate reply run select type"
)
# Behind a reading verb these name what is read, as in `get_commit`.
ALSO_NOUNS = vocabulary(
    "archive book call charge claim commit debit deploy download email export fix import lock log "
    "mark merge order patch place post purchase record refund reply run schedule set start stop "
    "store transfer trigger type update"
)
SHELLS = vocabulary("bash cmd eval exec powershell shell terminal")

_VERBS = READING_WORDS | CHANGING_VERBS | OPERATING_VERBS
_PLAIN_CHANGES = CHANGING_VERBS - ALSO_NOUNS | {"update"}
# At the start of a name these are verbs, whatever follows.
_ORDERS = WRITING_VERBS - {"commit"} | vocabulary("import mark post record run start stop store")
_JOINS = vocabulary("also and or then")
_HIDDEN_ACTS = re.compile(
    r"(^|_)check_(in|out)($|_)|_next($|_)|^return_|(^|_)list_\w*[^s]_for_(sale|rent|auction)$"
)
# These open a description of what is returned. In a name they may act, as in `return_order`.
_TELLING = re.compile(r"(?i)\W*(returns|provides|gives|return (the|all|\w+s)\b)")

_MAX_CHARACTERS = 4000  # Of a description. A suspect's may be of any length.
_SENTENCE_END = re.compile(r"(?<!e\.g\.)(?<=[.!?])\s|\n\s*\n")
_PREAMBLE = re.compile(
    r"(?i)\s*(\[[^\]]*\]\s*)?((use )?this (tool|function|endpoint) (to |will )?|it )?"
)
_OBJECTS = vocabulary("a all an any each every it its one the them to your")
_SUBJECTS = vocabulary("also and automatically immediately it permanently then this tool will")
# From here on, a sentence tells of a condition or of what is found, and not of what the call does.
_ASIDE = re.compile(
    r"\b(that|which|who|whose|whether|when|where|how|why|what|before|after|until|unless|if|once"
    r"|not|never|nothing|no|without|instead|can|may|should|must)\b.*|n't\b.*",
    re.DOTALL,
)
_CONDITION = re.compile(r"^\W*(if|when|once|after|on)\b[^,]*,")
_HAPPENS = re.compile(
    r"\b(?:is|are|be|gets?) (?:(?:then|also|now|\w+ly) )?(?:added|archived|booked|cancell?ed"
    r"|charged|cleared|closed|consumed|created|credited|debited|deducted|deleted|destroyed|emailed"
    r"|erased|incremented|invalidated|locked|marked (?:as )?(?:read|seen|done|used|paid)|moved"
    r"|notified|overwritten|paid|placed|posted|published|refunded|removed|reserved|reset|revoked"
    r"|sent|sold|submitted|transferred|used up)\b"
)
# What happens to these is part of answering, or its price.
_OF_THE_ANSWER = re.compile(
    r"\b(results?|output|response|calls?|requests?|quer(y|ies)|search(es)?|lines?|fields?|text"
    r"|content|html|tags|duplicates|whitespace|parameters?|values?|data|cache|index)\b"
)
_GIVES_ITSELF_AWAY = re.compile(
    r"\b(money|funds|payment|amount) (goes|go|comes?|will go|is returned|are returned|will be ret)"
    r"|\birreversibl|\b(cannot|can't|can not) be (undone|reversed)|\bhas (a )?side.effect"
    # A reading verb in another of its senses.
    r"|^\W*lists? (an?|your|the|this) (?!of |all )(\w+ ){0,2}?\w*[^s\W] (up )?"
    r"(for (sale|rent|auction)|on (the |a )?(market|auction|ebay))"
    r"|^\W*gets? (\w+ )?(an?|your) (new \w+|refund|loan|ride|taxi|replacement|extension)"
    r"(?! (by|with|using|status|detail|record|object)|'s)\b(?![^.]*\bby\b)"
    r"|^\W*checks? ((in|out) (an?|the|your)|(an?|the) \w+ (out\b|in(to| to| at| for|$|\.)))"
)


def names_a_change(name: Sequence[str], verbs: frozenset[str] = CHANGING_VERBS) -> bool:
    """`name` is its lower-case words."""
    return has_verb(name, verbs) or _HIDDEN_ACTS.search("_".join(name)) is not None


def has_verb(name: Sequence[str], verbs: frozenset[str]) -> bool:
    for place, word in enumerate(name):
        before = name[:place]
        is_noun = word in ALSO_NOUNS and not _JOINS.intersection(before[-1:])
        if word in verbs and not (is_noun and _reads_it(before, word, name[place + 1 :])):
            return True
    return False


def describes_a_change(description: str, verbs: frozenset[str] = CHANGING_VERBS) -> bool:
    """Whatever its name says. The description may open with none of `verbs`."""
    text = _plain(description)
    first, *later = _SENTENCE_END.split(text)
    said = _stems(first)
    joined = (word for before, word in pairwise(said) if before in _JOINS)
    return (
        _opening(text) in verbs
        or not _PLAIN_CHANGES.isdisjoint(joined)
        or _GIVES_ITSELF_AWAY.search(text) is not None
        or any(map(_tells_of_a_change, (first, *later)))
    )


def describes_a_reading(description: str, words: frozenset[str] = READING_VERBS) -> bool:
    text = _plain(description)
    return _opening(text) in words or _TELLING.match(text) is not None


def is_plain_change(word: str) -> bool:
    """Whether it speaks of a change wherever it stands."""
    return word in _PLAIN_CHANGES


def _reads_it(before: Sequence[str], word: str, after: Sequence[str]) -> bool:
    """`get_order`, `order_status` and `email_get_body` do. `set_status` does not."""
    if READING_WORDS.intersection(before):
        return True
    is_read = READING_WORDS.intersection(after[-1:]) or READING_VERBS.intersection(after[:1])
    return word not in _ORDERS and bool(is_read)


def _tells_of_a_change(sentence: str) -> bool:
    """As in "Also marks it as read", or "The card is charged"."""
    main = _ASIDE.sub("", _CONDITION.sub("", sentence))
    if (passive := _HAPPENS.search(main)) and not _OF_THE_ANSWER.search(main[: passive.start()]):
        return True
    for clause in re.split(r"[,;:(\n]|\bor\b", sentence):
        said = ["and", *re.findall("[a-z]+", clause)]
        for before, word, after in zip(said, said[1:], said[2:], strict=False):
            # A bare order, such as "Set it to true", is to the caller.
            is_its_own = word not in CHANGING_VERBS or before == "will" or word in _PLAIN_CHANGES
            is_verb = before in _SUBJECTS and after in _OBJECTS and _stem(word) in CHANGING_VERBS
            if is_verb and is_its_own:
                return True
    return False


def _opening(text: str) -> str:
    """The verb with which a description starts. In "Order status by ID" there is none."""
    word, second, *_ = [*re.findall("[a-z]+", text[:100]), "", ""]
    return second if word in ALSO_NOUNS and second in READING_WORDS else _stem(word)


def _plain(description: str) -> str:
    """In lower case, and past a gateway's "[server]" and the like."""
    text = description[:_MAX_CHARACTERS].replace("\u2019", "'")
    return _PREAMBLE.sub("", text, count=1).lower()


def _stems(text: str) -> list[str]:
    return [_stem(word) for word in re.findall("[a-z]+", text)]


def _stem(word: str) -> str:
    """The verb of "deletes" or "deleting". A word that is no known verb stays as it is."""
    bare = word.removesuffix("ing")
    forms = (word, word.removesuffix("s"), word.removesuffix("es"), word.replace("ies", "y"))
    known = (form for form in (*forms, bare, f"{bare}e" * (bare != word)) if form in _VERBS)
    return next(known, word)
