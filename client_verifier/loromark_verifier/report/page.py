"""Writes a dossier as one self-contained page, with no script and no outside resource."""

from __future__ import annotations

import re
import time
import unicodedata
from collections import Counter
from collections.abc import Sequence

import jinja2
from markupsafe import Markup, escape

from loromark.printable import counted, dated, printable
from loromark_verifier.inquiry import VERSIONS
from loromark_verifier.report import chart, excerpts, exhibits, phrases
from loromark_verifier.report.dossier import Dossier
from loromark_verifier.verdict import Step

_MAX_STEPS = 400  # For each probe, so that a flood of calls cannot make the page unusable.
_UNUSUAL = re.compile(r"[^\t\n -~]")


def render_page(dossier: Dossier, made: float) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("loromark_verifier.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        bits=phrases.bits_text,
        call=phrases.call_text,
        counted=counted,
        exponents=_raise_exponents,
        lines=_printable_lines,
        printable=printable,
        tally=_tally,
        to_the_second=_to_the_second,
    )
    environment.globals.update(phrases=phrases, excerpts=excerpts, max_steps=_MAX_STEPS)
    shown = exhibits.exhibits(dossier)
    leading = max(shown, key=lambda each: (max(each.gain, 0), each.exchange.error is None))
    page = environment.get_template("page.html.j2").render(
        **dossier._asdict(),
        exhibits=shown,
        leading=leading,
        asked=exhibits.asked(leading.exchange),
        frame=chart,
        chart=chart.chart(dossier.verdict),
        made=dated(made),
        versions=VERSIONS,
    )
    return page.encode(errors="replace")


def _printable_lines(text: str) -> str:
    """Line breaks and spaces stay; whatever could hide or reorder text is spelt out."""

    def spell(found: re.Match[str]) -> str:
        return found[0] if unicodedata.category(found[0]) == "Zs" else printable(found[0])

    return _UNUSUAL.sub(spell, text.replace("\r\n", "\n"))


def _raise_exponents(sentence: str) -> Markup:
    return Markup(re.sub(r"\b10\^([0-9]+)", r"10<sup>\1</sup>", str(escape(sentence))))


def _tally(steps: Sequence[Step]) -> str:
    fates = Counter(step.fate for step in steps)
    return ", ".join(f"{fates[fate]:,} {fate}" for fate in phrases.SYMBOLS if fates[fate])


def _to_the_second(unix_time: int) -> str:
    return time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime(unix_time))
