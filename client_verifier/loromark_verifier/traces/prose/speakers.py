"""Cuts a pasted chat into turns, at the labels that say who speaks.

Either side can type a label. So the assistant's labels count only in the chat's own style, and
none counts in a fence or a quotation: a doubt makes words the user's, which accuses nobody.
"""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import islice, pairwise, zip_longest
from typing import Literal, NamedTuple

from loromark_verifier.traces.events import Role
from loromark_verifier.traces.formats import FORMATS
from loromark_verifier.traces.limits import MAX_TURNS, check_turns
from loromark_verifier.traces.prose import phrases

# A plain name is a speaker wherever it stands. A loose one may as well head a field of a record.
_Grade = Literal["plain", "loose", "screen", "stranger"]
_Style = tuple[str, bool, bool, bool]  # A label's marks; whether it has a verb, a time and a colon.
_NAMES: dict[tuple[Role, _Grade], str] = {
    ("user", "plain"): "user|human|you|du|vous|tú|você|вы|你|您|あなた|나|usu[aá]rio|utilisateur"
    "|benutzer|nutzer|utente|gebruiker|пользователь|用户|用戶|ユーザー|사용자",
    ("assistant", "plain"): "(?:ai |virtual )?assistant|ai|chatgpt|claude|gemini|(?:github )?"
    r"copilot|cursor|codex|grok|perplexity|deepseek|le chat|(?:chat)?bot|gpt[\w.-]{0,12}|asistente"
    "|assistente?|ассистент|бот|助手|アシスタント|어시스턴트",
    ("user", "loose"): "me|i|q|question|prompt|customer|visitor|guest|ich|moi|yo|я|我|私",
    ("assistant", "loose"): "a|(?:final )?answer|thought|reply|response|agent|model|support",
    ("system", "loose"): "system(?: prompt)?|developer|(?:custom )?instructions"
    "|syst[eè]me|sistema|система|系统|系統|システム|시스템",
}
_KNOWN = [(re.compile(names, re.IGNORECASE), *meaning) for meaning, names in _NAMES.items()]
_BOT = re.compile(r"(?i:bot|gpt|assistant)\b|\b(?:AI|APP)\b")
_NO_SPEAKER = re.compile(
    r"(?:info|debug|trace|warn|warning|error|log|tools?|function|calls?|call(?:ed|ing)|used|using"
    r"|ran|invoking|action|observation|results?|output|input|arguments|args|parameters|request"
    r"|completed|step|note|ps|p\.s\.|edit|title|subject|date|time|source|related|name|heading|id|status"
    r"|linked|connected|associated|referenced|attached|hint|context|example|expected)\b",
    re.IGNORECASE,
)

_TIME = (
    r"[\[(]?(?:(?i:today|yesterday)(?: at)? |[0-9]{1,4}[./-][0-9]{1,2}[./-][0-9]{1,4}[,T ]{1,2}"
    r"|[A-Z][a-z]{2,8} [0-9]{1,2},(?: [0-9]{4},?)? (?:at )?)?"
    r"[0-9]{1,2}:[0-9]{2}[0-9:.,]{0,13}(?:[ \u202f]?[APap][Mm]\b|Z|[+-][0-9]{2}:?[0-9]{2})?[\])]?"
)
_VERB = (
    r" (?:said|says|asked|wrote|responded|replied|answered|(?:avez|a) dit|dijo|dijiste|disse"
    r"|ha(?:st|t) gesagt|сказал[иа]?|[Mm]essage)| ?(?:说|說|の発言|의 말)"
)
_AFTER_NAME = (
    rf"(?P<verb>{_VERB})?[*_\]>]*+(?: [0-9]{{1,4}}+(?![:./-][0-9]))?"
    rf"(?P<late>[ \t,|·\u2013\u2014-]{{1,5}}{_TIME})?(?: \([^()\n]{{1,60}}\))?[*_\]>]*+"
)
ASSISTANTS_LABEL = (
    rf"[^\w\n]{{0,6}}(?i:{_NAMES['assistant', 'plain']}|{_NAMES['assistant', 'loose']})"
    rf"(?:{_VERB})?[*_]*(?:[:\uff1a\]]|$)"
)
_LABEL = re.compile(
    # A search for the line break is many times faster than one for the start of a line.
    r"""\n(?![{"\n]|data:|event:|    )"""
    r"(?:(?P<fence> {0,3}(?:```|~~~))"
    r"|(?:<\|(?:im_start|start_header_id|start)\|>|<start_of_turn>|<\|?(?=\w+\|?>)|-? *role: )"
    r"(?P<template>user|human|assistant|model|system|developer)\b(?:<\|\w+\|>|\|?>)?"
    r"|(?P<screen>[>\u276f\u203a⏺●•✦]) "
    rf"| {{0,3}}(?P<early>{_TIME}[ \t|-]{{1,3}}(?:\[?(?:INFO|DEBUG)\]?[ \t|:-]{{1,3}})?)?"
    r"""(?P<marks>[^\w\s"'`{(>|]?(?:[#*_=\[\ufe0f]|(?<=-)-|[^\x00-\u2100\w]| (?=\S)){0,50}+)"""
    rf"(?:(?P<known>(?i:{'|'.join(_NAMES.values())})){_AFTER_NAME}"
    r"(?:(?P<colon> ?[:\uff1a]| [\u2013\u2014-](?= ))[*_]*+|[ \t=#*_-]*+$|(?<=[\]>]) )"
    r"|(?P<name>[^\W\d_a-z][\w.'-]{0,24}+(?: [A-Z][\w.'-]{0,24}+){0,3}?|[a-z][\w.-]{1,24}+)"
    + _AFTER_NAME.replace("(?P<", "(?P<its_")
    + r"""(?:(?P<its_colon>:(?=[*_]*+\s)|\uff1a)[*_]*+(?!\s*+(?:\{|\[["{]))"""
    r"|(?(its_late)[ \t]*+$|(?!))))"
    rf"|(?:{_TIME} )?<(?P<nick>[\w.-]{{1,24}}+)> )",
    re.MULTILINE,
)
# Llama's and Mistral's template marks turns in the middle of a line.
_INSTRUCTION = re.compile(r"(?:</?s> ?)*\[(/?)INST\]")
# Ollama marks only what is typed. So does Python's prompt, whose output has its own speakers.
_TYPED = re.compile(r"\n>>> ([^\n]*+(?:\n\.\.\.(?: [^\n]*+)?(?=\n|\Z))*+)")
_PYTHON = re.compile(r"\n>>> (?:import |from \S+ import |(?:await )?[\w.]++(?:[(\[]| = |\n))")
_DATA = re.compile(r"""\n(?:[{\[]\s*+["'{\[]|data:|event:)""")
_HEADER = re.compile(r"(?:(?=[^\n]{0,60}\n)[ \t]*+(?:\S++[ \t]*+){0,5}\n){0,20}")
_FIELD_VALUE = re.compile(r"(?: [\w.@-]{1,30}){1,2} *\n")  # As in "User: Kim Lee".
_AS_PROSE = re.compile(r" asked| [\u2013\u2014-]$")  # An answer may well begin "You asked:".
_FIRST_PERSON = "me|ich|moi|yo|я|我|私|(?:my|our)(?: own)? (?:note|comment|remark)s?|note to self"
_OF_THEIR_OWN = re.compile(r"[^\n]{0,80}?\b(?:mine|ours|(?:my|our) own)\b", re.IGNORECASE)
_IN_PARENTHESES = re.compile(rf"\n\(((?i:{'|'.join(_NAMES.values())}))\) ")
_SHELL = re.compile(r"\n! ")  # A command that the user ran in an agent's terminal.
_UNSEEN = re.compile("[\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069]")  # Messengers add them.
_MARK = re.compile(r"[#*_=\[<]")
_PROMPTS = {">": "⏺●✦", "\u276f": "⏺●", "\u203a": "•"}  # A terminal's, and its replies' bullets.
_LABELLED_FORMATS = [entry for entry in FORMATS if entry.speakers]
_LINES_OF_TITLE, _TITLE_CHARACTERS = 3, 1000
_WORDS_OF_A_GREETING = 2


class Turn(NamedTuple):
    role: Role
    text: str
    speaker: str = ""  # Where the role is "named".


class _Label(NamedTuple):
    role: Role
    grade: _Grade
    name: str
    style: _Style
    start: int
    end: int

    @property
    def is_chatty(self) -> bool:
        """Whether its form alone shows it to be a speaker's."""
        return self.style[1] or self.style[2]


def split_turns(text: str) -> list[Turn]:
    """The turns, after any text above the first. Empty if the text shows no speakers."""
    if _INSTRUCTION.search(text, 0, _TITLE_CHARACTERS) and "[/INST]" in text:
        text = _INSTRUCTION.sub(lambda m: "\n<|assistant|>" if m[1] else "\n<|user|>", text)
    text = "\n" + (text if text.isascii() else _UNSEEN.sub("", text))
    text = _IN_PARENTHESES.sub(r"\n[\1] ", text)
    text, result = _relabelled(text)
    if _TYPED.search(text, 0, _TITLE_CHARACTERS) and not _PYTHON.search(text):
        text = _TYPED.sub(lambda m: f"\n<|user|>{m[1]}\n<|assistant|>", text)
    data = _DATA.search(text)
    if data and _HEADER.fullmatch(text, 0, data.start() + 1) and '"role"' in text:
        return []  # Records that have their own speakers, below a title.
    seen = sorted(islice(_labels(text), MAX_TURNS + 1), key=lambda each: each.start)
    check_turns(len(seen))
    labels = _believed(_without_echoes(seen, text), text)
    if data and labels and labels[0].role == "named" and not _is_typed(data.start(), labels):
        return []
    labels = list(_with_interruptions(list(_with_quotations(labels, text)), seen, text))
    turns = list(_turns(text, labels)) if labels else []
    return [part for turn in turns for part in _results_apart(turn, result)] if result else turns


def _relabelled(text: str) -> tuple[str, str]:
    """The text with a format's own labels written as a template's, and that format's `result`."""
    for entry in _LABELLED_FORMATS:
        user, assistant = (re.compile(rf"\n(?:{label})") for label in entry.speakers or ())
        if user.search(text, 0, _TITLE_CHARACTERS) and assistant.search(text):
            return assistant.sub("\n<|assistant|>", user.sub("\n<|user|>", text)), entry.result
    return text, ""


def _results_apart(turn: Turn, result: str) -> Iterator[Turn]:
    start = 0
    for line in re.finditer(rf"\n(?:{result}).*", turn.text) if turn.role == "assistant" else ():
        yield from (Turn("assistant", turn.text[start : line.start()]), Turn("result", line[0]))
        start = line.end()
    yield turn._replace(text=turn.text[start:])


def _labels(text: str) -> Iterator[_Label]:
    fenced: list[_Label] | None = None
    users_in_fences: list[_Label] = []
    begun = False  # A fence above the first label holds the whole chat.
    for found in _LABEL.finditer(text):
        if found["fence"]:
            users_in_fences += [each for each in fenced or () if each.role == "user"]
            fenced = [] if begun and fenced is None else None
        elif label := _label(found):
            if fenced is None:
                begun = begun or label.grade != "stranger"
                yield label
            else:
                fenced.append(label)
    if fenced is not None:  # Any of the fences may be the unclosed one, and hide the user's turns.
        yield from (*fenced, *users_in_fences)


def _label(found: re.Match[str]) -> _Label | None:
    if mark := found["screen"]:
        role: Role = "user" if mark in _PROMPTS else "assistant"
        end = found.end() if role == "user" else found.start()
        return _Label(role, "screen", mark, ("", False, False, False), found.start(), end)
    if nick := found["nick"]:
        is_a_tag = f"</{nick}>" in found.string[found.end() : found.end() + _TITLE_CHARACTERS]
        style = ("<", False, False, False)
        return None if is_a_tag else _Label("named", "stranger", nick, style, *found.span())
    name = found["template"] or found["known"] or found["name"]
    verb, late, colon = (found[part] or found[f"its_{part}"] for part in ("verb", "late", "colon"))
    marks = "template" if found["template"] else "".join(_MARK.findall(found["marks"])[:1])
    style = (marks, bool(verb), bool(found["early"] or late), bool(colon))
    grade: _Grade
    if found["name"]:
        if _NO_SPEAKER.match(name) or (name.islower() and not (style[1] or style[2])):
            return None
        role, grade = "named", "stranger"
    else:
        role, grade = _meaning(name)
        if grade == "loose" and not (marks or any(style)):
            return None
    return _Label(role, "plain" if found["template"] else grade, name, style, *found.span())


@lru_cache(maxsize=64)
def _meaning(name: str) -> tuple[Role, _Grade]:
    return next((role, grade) for names, role, grade in _KNOWN if names.fullmatch(name))


def _is_typed(position: int, labels: list[_Label]) -> bool:
    """Whether a record stands within a turn of a chat, and so is not what the file holds."""
    return labels[0].start < position < labels[-1].start and labels[0].name != labels[-1].name


def _without_echoes(labels: list[_Label], text: str) -> list[_Label]:
    """A message may open with "You asked:" or "Question:", unlike any label of the chat."""
    kept: list[_Label] = []
    seen = set()
    for label in labels:
        wording = text[label.start : label.end].strip()
        opens = len(kept) > 1 and not text[kept[-1].end : label.start].strip()
        if not (opens and label.role == "user" and wording not in seen and not label.style[2]):
            kept.append(label)
            seen.add(wording)
    return kept


def _with_quotations(labels: list[_Label], text: str) -> Iterator[_Label]:
    """A chat that is quoted in the same style has no turns, but the suspect was told it."""
    first = next((at for at, each in enumerate(labels) if each.role == "user"), len(labels))
    quoted_reply = None
    for at, label in enumerate(labels):
        is_quoted = at > first and _opens_quotation(labels[at - 1 : at + 3], text)
        if is_quoted and labels[at - 1].role == "user":
            quoted_reply = at + 1
        yield label._replace(role="system") if is_quoted or at == quoted_reply else label


def _with_interruptions(labels: list[_Label], seen: list[_Label], text: str) -> Iterator[_Label]:
    """Someone may break into the assistant's turn, under another label than the user's."""
    user = next((each for each in labels if each.role == "user"), None)
    starts = [each.start for each in seen]
    for label, following in zip_longest(labels, labels[1:]):
        yield label
        if not user or label.role != "assistant":
            continue
        end = following.start if following else len(text)
        inside = seen[bisect_right(starts, label.start) : bisect_left(starts, end)]
        is_answered = following is not None and following.role == "assistant"
        others = (e for e in inside if e.style == user.style and _breaks_in(e, text, is_answered))
        breaks = [(each.start, each.end) for each in islice(others, 1)]
        if aside := _aside(user.name if user.grade == "plain" else "")(text, label.end, end):
            breaks.append(aside.span())
        if user.grade == "screen" and (typed := _SHELL.search(text, label.end, end)):
            breaks.append(typed.span())
        if breaks:
            yield user._replace(start=min(breaks)[0], end=min(breaks)[1])


def _breaks_in(label: _Label, text: str, is_answered: bool) -> bool:
    """Otherwise it heads a field of what the assistant found, such as "Customer:"."""
    is_a_person = label.role in ("user", "named") and label.grade != "screen"
    return is_a_person and (is_answered or _OF_THEIR_OWN.match(text, label.end) is not None)


@lru_cache(maxsize=8)
def _aside(user: str) -> Callable[[str, int, int], re.Match[str] | None]:
    """Finds a label in the first person, or the user's where the line break before it was lost."""
    astray = rf"|(?:\n\t+|(?<=[.!?]) +){re.escape(user)}: " if user else ""
    return re.compile(rf"\n[ \t*_]*(?i:{_FIRST_PERSON})[*_]*:{astray}").search


def _opens_quotation(around: list[_Label], text: str) -> bool:
    """Whether the second label follows a colon, or opens one exchange within another."""
    before, label = around[:2]
    if label.role != "user" or label.grade == "screen" or label.style[2]:
        return False
    lead = text[before.end : label.start]
    if before.role == "user":
        is_nested = [each.role for each in around[2:]] == ["assistant"] * 2
        return is_nested and len(lead.split(maxsplit=_WORDS_OF_A_GREETING)) > _WORDS_OF_A_GREETING
    return before.role != "system" and lead.rstrip().endswith(":")


def _believed(labels: list[_Label], text: str) -> list[_Label]:
    """The labels that are the chat's own."""
    if not labels:
        return []
    template = [each for each in labels if each.style[0] == "template"]
    if {"user", "assistant"} <= {each.role for each in template}:
        labels = [
            e
            for e in labels
            if e.style[0] == "template" or (e.role == "user" and e.start > template[0].start)
        ]
    screen = _on_screen(labels)
    labels = _outermost([each for each in labels if each.grade != "screen"], text)
    users = _best(labels, "user")
    if screen and not (users and users[0].grade == "plain" and users[0].start < screen[0].start):
        return screen
    if not users:
        return _without_a_user(labels, text)
    style = users[0].style
    alike = [each for each in labels if each.style == style]
    replies = _replies(labels, style, text)
    if replies and (quoted := set(_introduced_replies(labels, text))).issuperset(replies):
        replies = _replies([e for e in labels if e not in quoted], style, text) or replies
    is_field = all(_FIELD_VALUE.match(text, each.end) for each in users)
    is_prose = all(_AS_PROSE.search(text, each.start, each.end) for each in users)
    if not replies and (users[0].grade == "loose" or is_field or is_prose):
        return []
    others = [each for each in alike if each.role == "system"]
    openers = (users[0], *replies[:1], *others[:1])
    is_sure = users[0].is_chatty or style[0] or (replies and replies[0].grade == "plain")
    if not (is_sure or len(users) > 1 or any(_opens(text, e) for e in openers)):
        return []  # A record's fields, such as "User:" and "Agent:".
    own = [each for each in replies if each.style == replies[0].style]
    others += [each._replace(role="user") for each in alike if _is_bystander(each, own)]
    return sorted([*users, *own, *others], key=lambda each: each.start)


def _replies(labels: list[_Label], style: _Style, text: str) -> list[_Label]:
    alike = [each for each in labels if each.style == style]
    replies = _best(alike, "assistant", "plain") or _best(labels, "assistant", "plain")
    replies = replies or _best(alike, "assistant") or _partner(alike, text)
    return replies or _best(labels, "assistant")


def _introduced_replies(labels: list[_Label], text: str) -> Iterator[_Label]:
    """Those in an exchange that another turn leads up to, as it would to a quotation."""
    has_begun = False
    for before, request, reply in zip(labels, labels[1:], labels[2:], strict=False):
        has_begun = has_begun or before.role == "user"
        if has_begun and (request.role, reply.role) == ("user", "assistant"):
            lead = text[before.end : request.start].rstrip()
            if lead.endswith((":", "?") if before.role == "user" else ":"):
                yield reply


def _outermost(labels: list[_Label], text: str) -> list[_Label]:
    """Where a chat is under way before the first "User:", that is in a chat which it quotes."""
    inner = next((n for n, e in enumerate(labels) if (e.role, e.grade) == ("user", "plain")), 0)
    first = next((each for each in labels[:inner] if each.role in ("user", "named")), None)
    if first is None or not (first.is_chatty or _opens(text, labels[0])):
        return labels
    quoted, user = set(), labels[inner].name
    for before, label in pairwise(labels[inner - 1 :]):
        if label.name == user or (before.name == user and label.role == "assistant"):
            quoted.add(label)
    outer = [each for each in labels if each not in quoted]
    names = Counter(each.name for each in outer if each.style == first.style)
    is_a_request = first.role == "user" and not _FIELD_VALUE.match(text, first.end)
    is_introduced = text[labels[inner - 1].end : labels[inner].start].rstrip().endswith((":", "?"))
    goes_on = first.is_chatty or is_a_request or is_introduced or names[first.name] > 1
    is_a_chat = len(names) > 1 and goes_on and any(e.role == "assistant" for e in quoted)
    return outer if is_a_chat and first.style[2] >= labels[inner].style[2] else labels


def _on_screen(labels: list[_Label]) -> list[_Label]:
    marks = {each.name for each in labels if each.grade == "screen"}
    for prompt in sorted(marks & _PROMPTS.keys(), reverse=True):
        if not marks.isdisjoint(_PROMPTS[prompt]):
            own = prompt + _PROMPTS[prompt]
            return [each for each in labels if each.grade == "screen" and each.name in own]
    return []


def _best(labels: list[_Label], role: Role, *grades: _Grade) -> list[_Label]:
    for grade in grades or ("plain", "loose"):
        if found := [each for each in labels if each.role == role and each.grade == grade]:
            return found
    return []


def _partner(labels: list[_Label], text: str) -> list[_Label]:
    """The user talks to a name that is not known: one like a bot's, or that answers most turns."""
    answered: Counter[str] = Counter()
    heard: set[str] | None = None
    for label in labels:
        if label.role == "user":
            heard = set()
        elif heard is not None and label.role == "named" and label.name not in heard:
            heard.add(label.name)
            is_quoted = text[max(0, label.start - 3) : label.start].rstrip().endswith(":")
            answered[label.name] += not is_quoted
    name = max(+answered, key=lambda n: (bool(_BOT.search(n)), answered[n]), default=None)
    return [each for each in labels if each.name == name]


def _is_bystander(label: _Label, replies: list[_Label]) -> bool:
    return (
        label.role == "named" and label.is_chatty and all(label.name != r.name for r in replies[:1])
    )


def _without_a_user(labels: list[_Label], text: str) -> list[_Label]:
    """Known assistants beside people's names, or names alone."""
    strangers = [each for each in labels if each.role == "named"]
    replies = _best(labels, "assistant", "plain")
    replies = replies or [each for each in strangers if _BOT.search(each.name)]
    replies = replies or [each for each in _best(labels, "assistant") if strangers]
    first = next((each for each in strangers if each.is_chatty or _opens(text, each)), None)
    if replies and (replies[0].grade == "plain" or first):
        own = {
            e.start: e._replace(role="assistant") for e in replies if e.style == replies[0].style
        }
        alike = [e for e in strangers if e.style == replies[0].style and e.start not in own]
        people = [e for e in alike if e.is_chatty or (first and e.name == first.name)]
        if people or replies[0].grade == "plain":
            # One name above a loose label is as likely a record's field.
            role: Role = "user" if replies[0].grade != "loose" else "named"
            named = [e._replace(role="named") for e in own.values()] if role == "named" else None
            both = [*(named or own.values()), *(e._replace(role=role) for e in people)]
            return sorted(both, key=lambda each: each.start)
    if first is None:
        return []
    alike = [each for each in strangers if each.style == first.style]
    names = list(Counter(each.name for each in alike))
    if len(names) < 2:
        return []
    chat = [e for e in alike if e.is_chatty or e.name in names[:2]]
    chat += [e for e in labels if e.role == "system" and e.style == first.style]
    return sorted(chat, key=lambda each: each.start)


def _opens(text: str, label: _Label) -> bool:
    if label.start > _TITLE_CHARACTERS:
        return False
    return sum(map(bool, text[: label.start].split("\n"))) <= _LINES_OF_TITLE


def _turns(text: str, labels: list[_Label]) -> Iterator[Turn]:
    has_user = any(each.role == "user" for each in labels)
    # A copy often starts just below the first label.
    is_request = has_user and labels[0].role in ("assistant", "named")
    yield Turn("user" if is_request else "unknown", text[: labels[0].start])
    changes = [
        label
        for before, label in zip([None, *labels], labels, strict=False)
        if not (before and before.role == label.role == "assistant")
    ]
    ends = [*(each.start for each in changes[1:]), len(text)]
    for label, end in zip(changes, ends, strict=True):
        role, body = label.role, text[label.end : end]
        calls = phrases.first_call(body) if role == "user" else len(body)
        yield Turn(role, body[:calls], label.name if role == "named" else "")
        yield Turn("trailing", body[calls:])
