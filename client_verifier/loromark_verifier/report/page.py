"""Writes a verdict as one self-contained page, with no script and no outside resource."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import jinja2
from markupsafe import Markup, escape

import loromark
from loromark.printable import counted, dated, printable
from loromark_verifier.report import chart, phrases
from loromark_verifier.report.dossier import Dossier
from loromark_verifier.verdict import Step

_MAX_STEPS = 400  # For each probe, so that a flood of calls cannot make the page unusable.


def render_page(dossier: Dossier, made: float) -> bytes:
    verdict, mark_id = dossier.verdict, dossier.mark_id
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
        printable=printable,
        tally=_tally,
    )
    page = environment.get_template("page.html.j2").render(
        verdict=verdict,
        phrases=phrases,
        frame=chart,
        chart=chart.chart(verdict),
        max_steps=_MAX_STEPS,
        mark_id=mark_id,
        made=dated(made),
        version=loromark.__version__,
    )
    return page.encode(errors="replace")


def _raise_exponents(sentence: str) -> Markup:
    return Markup(re.sub(r"\b10\^([0-9]+)", r"10<sup>\1</sup>", str(escape(sentence))))


def _tally(steps: Sequence[Step]) -> str:
    fates = Counter(step.fate for step in steps)
    return ", ".join(f"{fates[fate]:,} {fate}" for fate in phrases.SYMBOLS if fates[fate])
