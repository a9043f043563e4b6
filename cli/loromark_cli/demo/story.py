"""The demo's four acts. Each claim is printed together with the check of it."""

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
    mark = await _mark_the_tools(lab, screen)
    await _ordinary_use(lab, screen)
    verdict = await _reseller(lab, screen, mark)
    await _independent_agent(lab, screen, mark, probes=len(verdict.probes))
    screen.heading(">", "Now wrap your own MCP server")
    screen.commands(
        [
            ("loromark init -- YOUR SERVER COMMAND", "choose harmless calls, make a key"),
            ("loromark probe -- loromark serve", "see it verify"),
            ("loromark install claude-desktop", "or wrap one that a host has"),
        ]
    )


async def _mark_the_tools(lab: Experiment, screen: Screen) -> Mark:
    screen.heading("1", "You wrap your agent's tools")
    screen.chain("your agent", "loromark", "your tools")
    mark, findings = await lab.mark_shop()
    chosen = [finding.plan.tool for finding in findings if finding.kept]
    screen.claim(
        all(tool.read_only for tool in chosen),
        f"Chose {len(mark.catalogue)} harmless calls of {counted(len(chosen), 'read-only tool')}, "
        "and made a secret key.",
    )
    return mark


async def _ordinary_use(lab: Experiment, screen: Screen) -> None:
    screen.heading("2", "Your users notice nothing")
    marked = await lab.ordinary_traffic(lab.agent(lab.marked_shop))
    unmarked = await lab.ordinary_traffic(lab.agent(lab.shop))
    screen.claim(
        marked == unmarked and bool(marked.calls),
        f"On {len(ORDINARY_TASKS)} ordinary tasks the agent made the same {len(marked.calls)} "
        f"calls and received the same {len(marked.received):,} bytes as without loromark.",
        "Identical. ",
    )


async def _reseller(lab: Experiment, screen: Screen, mark: Mark) -> Verdict:
    screen.heading("3", "Someone resells your agent, and edits the calls that it shows")
    screen.chain("you", "reseller", "your agent", "loromark", "your tools")
    verdict = await lab.probe(mark, lab.reseller(lab.agent(lab.marked_shop)))
    first = verdict.probes[0]
    screen.say("You send a probe, as any customer could. Your key made its identifier:")
    screen.request(first.probe.text, first.probe.token)
    screen.route_against_trace(first.steps, explain=True)
    screen.claim(
        verdict.verified,
        f"{_score(verdict)} An innocent service gets this far with a chance of at most "
        f"{phrases.odds(verdict.bits)}.",
        "Verified. ",
    )
    screen.claim(
        verdict.message == MESSAGE, f'The order of the calls spells your message, "{MESSAGE}".'
    )
    return verdict


async def _independent_agent(lab: Experiment, screen: Screen, mark: Mark, probes: int) -> None:
    screen.heading("4", "A rival builds its own agent on the same tools")
    screen.chain("you", "their agent", "the same tools")
    verdict = await lab.probe(mark, lab.agent(lab.shop), probes)
    steps = verdict.probes[0].steps
    screen.route_against_trace(steps, explain=False)
    # A suspect that showed nothing would prove nothing here.
    answered = any(step.shown for step in steps)
    screen.claim(answered and not verdict.verified, _score(verdict), "Not verified. ")


def _score(verdict: Verdict) -> str:
    return (
        f"{counted(len(verdict.probes), 'probe')} gave {phrases.bits_text(verdict.bits)} bits of "
        f"evidence; a verdict needs {verdict.threshold:g}."
    )
