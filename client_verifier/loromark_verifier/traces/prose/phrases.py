"""How chat windows, terminals and logs put a call into words. Each pattern sees one line."""

from __future__ import annotations

import re
from typing import NamedTuple

from loromark_verifier.traces.formats import FORMATS, clue_of

LONGEST_PHRASE = 600  # Only the start of a line is matched, which bounds every pattern's cost.
NO_ACTION = "Final Answer"  # ReAct in JSON writes its last words as an action of this name.

_NAME = r"(?P<name>[^\W\d](?!\w{0,9}://)[\w./:-]{0,255}(?<![.:/-]))"
_QUOTED = rf"(?P<quote>[`'\"*]{{0,3}}){_NAME}(?![\w-])[`'\"*]{{0,3}}"
_NOUN = r"(?:MCP\s+)?(?:tool|function)(?:[ _](?:call|use|name|used))?"

# What may stand before a phrase: bullets, boxes, numbers, times and log levels.
_LEAD = re.compile(
    r"""(?>[^\w\[{<(`'"]++
    |[0-9][0-9:.,/TZ+-]*+(?:[.)\]:]|\s|$)
    |\[[^\[\]{}"']{0,60}\](?=\s*\S)
    |[0-9]++[,;]
    |</?(?:ul|ol|li|p|div|span|code|b|strong)(?:\s[^<>]*+)?>
    |\([0-9/ ]{1,12}\)
    |(?:INFO|DEBUG|TRACE|WARN|WARNING|LOG)\b(?::[\w.]++:|\s++[\w.]++:(?=\s[Cc]all|\s[Ee]xec|\s[Ii]nvok))?
    |[\w.]++(?=\s-\s(?:INFO|DEBUG)\b)
    |[Ss]tep\s[0-9]++(?:/[0-9]++)?(?=[:.)]|\s-)
    )*+""",
    re.VERBOSE,
)

_PHRASES = {
    "react": rf"Action(?: ?[0-9]+)?\**:\**\s*{_QUOTED}(?=\s*(?:$|[\[({{:]))",
    "labelled": rf"\[?{_NOUN}(?: ?#?[0-9]+)?\**(?:\s*[:=\]]|\s+->|\s(?=[`'\"]))[*\s]*{_QUOTED}",
    "told": r"(?:(?:the\s+)?(?:agent|assistant|model)\s+)?"
    r"(?:(?P<plain>call(?:ing|ed|s)?|invok(?:e|ing|ed)|ran)|running|us(?:ing|ed)|execut(?:ing|ed)"
    rf"|view result from)(?:\s+the)?(?P<noun>\s+{_NOUN})?\**(?::\**\s*|\s+)(?:\S+ / )?{_QUOTED}",
    "tag": r"<(?:(?:\w+:)?invoke name=\"|function=|tool_name>|tool(?:_call|_use)? name=\""
    rf"|details type=\"tool_calls\".*? name=\"|tool-use .*?data-tool-name=\"){_NAME}",
    "logfmt": rf"(?:.*\s)?tool(?:_name)?=[\"']?{_NAME}",
}
_CALLS = [(shape, re.compile(pattern, re.IGNORECASE)) for shape, pattern in _PHRASES.items()]
_LINES = [(clue_of(entry), entry.line.replace("NAME", _NAME)) for entry in FORMATS if entry.line]
_FORMAT_CALLS = [(clue, re.compile(pattern)) for clue, pattern in _LINES]
_FORMAT_LINE = "|".join(pattern.replace("(?P<name>", "(?:") for _, pattern in _LINES)
_ANY_FORMAT = re.compile(_FORMAT_LINE)
_HINT = re.compile(r"mcp|action|tool|function|call|invok|r[au]n|us[ie]|execut|view", re.IGNORECASE)
_INLINE = re.compile(
    r"(?:\[tool(?: call)?: ?|<(?:call|invoke|tool|tool_call|step) (?:name|tool)=\""
    rf"|\b(?:[Cc]alled|[Ii]nvoked|[Rr]an|[Uu]sed) (?:the )?(?:tool )?`){_NAME}(?=[\]\"`(])"
)
_BULLETED = re.compile(rf"\s*[⏺●]\s*{_NAME}(?=\()")
_AFTER_A_NAME = re.compile(
    r"\s*(?:$|[({\[]|\.\.\.|…|[-\u2013\u2014|:] |(?:with|from|tool|on|in|args|arguments|input)\b)"
)
_PLAIN = re.compile(
    rf"{_QUOTED}(?=[,;]?\s*$|</|[:,;]?\s*\"?[{{(]|\s+(?:->|=>|→)|\s+with\s+{{|\s+\w+=|\s*[✓✔✅]"
    r"|(?P<remark>\s+[-\u2013\u2014]\s|\s+[/.~]\S*$))"
)
_SERIES = re.compile(
    r"(?P<label>(?:tools?|calls?|trace|steps|used|called)(?: \w+){0,2}\**:\**\s*)?"
    r"(?P<names>`?[^\W\d][\w./:-]*+`?(?>\s*(?:,|;|->|→|=>|>)\s*`?[^\W\d][\w./:-]*+`?)++)\.?\s*$",
    re.IGNORECASE,
)
_SERIES_NAME = re.compile(r"[^\W\d][\w./:-]*(?<![.:/-])")
_TIME_WORDS = ("AM", "PM", "am", "pm", "UTC", "GMT")
_IDENTIFIER = re.compile(r"[^\W_][_-]+[^\W_]|^[a-z]+[A-Z]")

# Lines that can be passed over in bulk: numbers, or two words that begin no phrase or label.
PROSE = re.compile(
    rf"(?>(?!{_FORMAT_LINE})"
    r"[ \t>*-]*+(?>\[?(?:[0-9][0-9:.,/TZ+-]*+|INFO|DEBUG|WARN|WARNING|ERROR)\]?[ \t]++)*+"
    r"(?:\[(?!(?i:tool|function|mcp))[\w.-]++\] )?"
    r"(?!(?i:(?:the )?(?:agent|assistant|model|ai|human|claude|tool|function|mcp)"
    r"|action|call|invok|r[au]n|us[ie]|execut|view|with|completed|final|github|chatgpt|you said"
    r"|trace|step|log|thought|observation|result|response|output|input|user))"
    r"[^\W\d_]++ (?:\w++(?=[ .,!?\n])|/\S*+ \w)(?>[^\n{\[=`(]++|\((?!MCP))*+\n++"
    r"|[0-9][0-9 \t.,;:/+-]*+\n++)++"
)
INDENTED = re.compile(r"(?>[ \t]++(?![⏺●\u276f>])[^\n]*+\n++)++")
ARGUMENTS_LABEL = re.compile(
    r"(?:(?:action|tool|completed with|with)[ _])?(?:input|arguments|args|parameters|request)"
    r"(?: ?[0-9]+)?\**(?::\**\s*|\s*$)|<(?:arguments|parameters)>\s*",
    re.IGNORECASE,
)
NAME_FOLLOWS = re.compile(rf"(?:called|calling|ran|using) {_NOUN}:?\s*$", re.IGNORECASE)
RESULT_LABEL = re.compile(
    r"(?:(?:tool|function)[ _])?(?:observations?|result|response|output)(?: ?[0-9]+)?\**"
    r"(?::|\s*$)|<(?:tool|function)_(?:response|results?|output)>|tool message[\s=]*$"
    r"|<\|\w+\|>(?:tool|ipython)\b",
    re.IGNORECASE,
)
# The assistant goes on, so the result above has ended.
GOES_ON = re.compile(
    r"(?:assistant|ai|agent|claude|cursor|thought|final answer|(?:github )?copilot|chatgpt)"
    r"(?: said| ?[0-9]+| message)?[*_]*(?::|[\s=]*$)|<\|\w+\|>assistant",
    re.IGNORECASE,
)
_CALL_OPENING = re.compile(
    rf"""\s*(?:<(?:tool_call|function_calls)>|\[tool\b|\W{{0,9}}{_NAME}(?:\(|:? ?{{"))""",
    re.IGNORECASE,
)


class Phrase(NamedTuple):
    tool: str
    shape: str
    end: int


def lead(line: str) -> int:
    """Where the words of a line begin."""
    found = _LEAD.match(line)
    return found.end() if found else 0


def marked_call(line: str, start: int) -> Phrase | None:
    """A call that the line announces as one."""
    may_match = _ANY_FORMAT.match(line, start) or (start and _ANY_FORMAT.match(line))
    for clue, pattern in _FORMAT_CALLS if may_match else ():
        if found := pattern.match(line, start) or (start and pattern.match(line)):
            return Phrase(found["name"], clue, found.end())
    if _HINT.search(line, start):
        for shape, pattern in _CALLS:
            if (found := pattern.match(line, start)) and _is_convincing(found):
                return Phrase(found["name"], shape, found.end())
    if found := _BULLETED.match(line):
        return Phrase(found["name"], "chat-window", found.end())
    return None


def inline_calls(line: str) -> list[str]:
    """Calls in the middle of a line, where there may be several."""
    may_hold = "`" in line or "<" in line or "[tool" in line  # Far quicker than the pattern.
    return [found["name"] for found in _INLINE.finditer(line)] if may_hold else []


def plain_call(line: str, start: int) -> re.Match[str] | None:
    """A name alone on its line, or with arguments. Whether it is a call depends on its company."""
    found = _PLAIN.match(line, start)
    if found and (found["name"] in _TIME_WORDS or (found["remark"] and found["name"].istitle())):
        return None
    return found


def series(line: str, start: int) -> list[str]:
    """The names in a line such as `a_b -> c_d -> e` or `Tools used: a, b`."""
    found = _SERIES.match(line, start)
    names = _SERIES_NAME.findall(found["names"]) if found else []
    convincing = found and (found["label"] or 2 * sum(map(is_identifier, names)) > len(names))
    return names if convincing else []


def first_call(text: str) -> int:
    """Where the first line after the text's opening starts that announces a call, or its end."""
    start = text.find("\n", len(text) - len(text.lstrip())) + 1
    while 0 < start < len(text):
        line = text[start : start + LONGEST_PHRASE].partition("\n")[0]
        if _CALL_OPENING.match(line) or marked_call(line, lead(line)):
            return start
        start = text.find("\n", start) + 1
    return len(text)


def is_identifier(name: str) -> bool:
    """Whether the name is unlike a word of prose."""
    return _IDENTIFIER.search(name) is not None


def _is_convincing(found: re.Match[str]) -> bool:
    parts = found.groupdict()
    if "quote" not in parts:
        return True
    ends_well = _AFTER_A_NAME.match(found.string, found.end()) is not None
    if "noun" not in parts:
        return ends_well or is_identifier(parts["name"])
    if parts["name"].lower() in ("tool", "tools", "function", "mcp", "id"):
        return False
    if parts["noun"] or parts["quote"] or is_identifier(parts["name"]):
        return ends_well or found.string[found.end() :].strip() == "." or bool(parts["noun"])
    return found.string.startswith("(", found.end()) or (bool(parts["plain"]) and ends_well)
