"""The demo's three acts. Each claim is printed together with the check of it."""

from __future__ import annotations

from pathlib import Path

from loromark import Mark
from loromark.printable import counted
from loromark_cli.demo.experiment import MESSAGE, ORDINARY_TASKS, Experiment
from loromark_cli.demo.screen import Screen
from loromark_verifier import Verdict
from loromark_verifier.report import phrases


async def tell(folder: Path, screen: Screen) -> None:
    lab = Experiment(folder)
    screen.title("loromark demo", "Real processes speak real MCP; only the model is scripted.")
    mark = await lab.mark_shop()
    verdict = await _reseller(lab, screen, mark)
    await _independent_agent(lab, screen, mark, questions=len(verdict.probes))
    await _ordinary_use(lab, screen)
    screen.heading(">", "Now wrap your own MCP server")
    screen.commands(
        [
            ("loromark init -- YOUR SERVER COMMAND", "choose lookups, make a key"),
            ("loromark probe -- loromark serve", "see it verify"),
            ("loromark probe --manual", "question a suspect's chat window"),
        ]
    )


async def _reseller(lab: Experiment, screen: Screen, mark: Mark) -> Verdict:
    screen.heading("1", "Someone resells your agent. You ask it a question, as any customer could")
    screen.chain("you", "reseller", "your agent", "loromark", "your tools")
    verdict, said = await lab.probe(mark, lab.reseller(lab.agent(lab.marked_shop)))
    first = verdict.probes[0]
    screen.exchange(first, said)
    screen.say(
        "No such page exists. Your key made the reference; loromark answered the search with a "
        "title, the receipt, and with a route of items to follow up."
    )
    screen.route_against_answer(first.steps)
    screen.claim(verdict.verified, f"{_score(verdict)} {phrases.chance(verdict)}", "Verified. ")
    screen.claim(verdict.message == MESSAGE, f'The answer spells your message, "{MESSAGE}".')
    return verdict


async def _independent_agent(lab: Experiment, screen: Screen, mark: Mark, questions: int) -> None:
    screen.heading("2", "A rival builds its own agent on the same tools. You ask it too")
    screen.chain("you", "their agent", "the same tools")
    verdict, said = await lab.probe(mark, lab.agent(lab.shop), questions)
    screen.exchange(verdict.probes[0], said)
    # A suspect that said nothing would prove nothing here.
    screen.claim(bool(said) and not verdict.verified, _score(verdict), "Not verified. ")


async def _ordinary_use(lab: Experiment, screen: Screen) -> None:
    screen.heading("3", "Your own users notice nothing")
    marked = await lab.ordinary_traffic(lab.agent(lab.marked_shop))
    unmarked = await lab.ordinary_traffic(lab.agent(lab.shop))
    screen.claim(
        marked == unmarked and bool(marked.received),
        f"On {len(ORDINARY_TASKS)} ordinary tasks the agent received the same "
        f"{len(marked.received):,} bytes, and gave the same answers, as without loromark.",
        "Identical. ",
    )


def _score(verdict: Verdict) -> str:
    return (
        f"{counted(len(verdict.probes), 'question')} gave {phrases.bits_text(verdict.bits)} bits "
        f"of evidence; a verdict needs {verdict.threshold:g}."
    )
