"""Finds the tool that is a suspect's agent. In doubt, there is none."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence

from loromark import InputError
from loromark.printable import printable
from loromark_verifier.targets.tools import harm, schemas
from loromark_verifier.targets.tools.offer import Offer, Opening, words

_MAX_CHOICES = 30

_AGENT_NAMES = frozenset({"agent", "ask", "assistant", "chat", "chatbot", "copilot"})
_TASK_VERBS = frozenset({"answer", "delegate", "invoke", "research", "run", "solve"})
_AGENT_DESCRIPTION = re.compile(
    r"(?i)^\W*(?:an?|the|our|ask|asks|chat|talk|give|run|runs)\b[^.]{0,60}\b(?:agent|assistant)\b"
)
_TASK_ARGUMENTS = frozenset({"prompt", "task", "question", "request", "instruction", "goal"})
_TEXT_ARGUMENTS = _TASK_ARGUMENTS | {"message", "query", "input", "text", "instructions"}


class NoToolsError(InputError):
    def __init__(self) -> None:
        super().__init__(
            "the suspect shows no tool that could carry a probe",
            "check the command or URL, and your credentials",
        )


def find_agent(
    offers: Sequence[Offer], named: str | None, argument: str | None, others: Mapping[str, str]
) -> Opening:
    """The tool that the user named, or else the only one that is evidently an agent."""
    if not offers:
        raise NoToolsError
    if named is not None:
        found = [offer for offer in offers if offer.name == named][:1]
        problem = f"the suspect has no tool named {printable(named, 80)}"
    else:
        found = evident_agents(offers, argument, others)
        problem = "the suspect offers none of the mark's lookups or catalogue's tools, and " + (
            "several that could be its agent" if found else "none that is evidently an agent"
        )
    if len(found) != 1:
        raise InputError(problem, _choices(found or offers))
    offer = found[0]
    argument = argument or prompt_argument(offer, others)
    if argument is None or (offer.properties and argument not in offer.properties):
        raise InputError(
            f"cannot tell which argument of {offer.signature} takes the prompt",
            "name one of them with --prompt-arg NAME",
        )
    if missing := [name for name in offer.required if name != argument and name not in others]:
        raise InputError(
            f"{offer.signature} also needs {printable(', '.join(missing), 200)}",
            "give each with --arg NAME=VALUE",
        )
    return Opening(offer.name, argument, schemas.typed(others, offer))


def evident_agents(
    offers: Sequence[Offer], argument: str | None = None, others: Collection[str] = ()
) -> list[Offer]:
    return [offer for offer in offers if _is_agent(offer, argument, others)]


def prompt_argument(offer: Offer, others: Collection[str] = ()) -> str | None:
    texts = [
        name
        for name, schema in offer.properties.items()
        if name not in others and schemas.is_free_text(schema, offer.schema)
    ]
    required = set(offer.required)
    candidates = [name for name in texts if name in required] or texts
    telling = [name for name in candidates if _TEXT_ARGUMENTS & set(words(name)[-1:])]
    return next((names[0] for names in (candidates, telling) if len(names) == 1), None)


def _is_agent(offer: Offer, argument: str | None, others: Collection[str]) -> bool:
    if harm.may_write(offer):
        return False
    name = set(words(offer.name))
    asks = set(words(argument or prompt_argument(offer, others) or ""))
    if name & _AGENT_NAMES or _AGENT_DESCRIPTION.match(offer.description):
        return bool(asks & _TEXT_ARGUMENTS)
    return bool(name & _TASK_VERBS and asks & _TASK_ARGUMENTS)


def _choices(offers: Sequence[Offer]) -> str:
    shown = [offer for offer in offers if _is_agent(offer, None, ()) or harm.seems_safe(offer)]
    lines = [f"  {offer.signature}" for offer in shown[:_MAX_CHOICES]]
    if len(shown) > _MAX_CHOICES:
        lines.append(f"  and {len(shown) - _MAX_CHOICES:,} more")
    if writers := len(offers) - len(shown):
        lines.append(f"  ({writers:,} that may write left out)")
    advice = (
        "name its agent, or a lookup that it renamed, with --tool NAME [--prompt-arg NAME]."
        "\nMake sure that the tool only reads. The choices:"
    )
    return "\n".join((advice, *lines))
