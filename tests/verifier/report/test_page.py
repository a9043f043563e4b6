"""The report in headless Chromium."""

import json
import subprocess
from pathlib import Path

import pytest

from loromark_cli.main import main
from loromark_verifier.inquiry import Heard, Inquiry
from loromark_verifier.reply import Exchange, Suspect, Testimony
from loromark_verifier.report import exhibits
from loromark_verifier.report.dossier import Dossier, Signed
from loromark_verifier.report.page import render_page
from tests.support.marks import LOOKUPS, save_mark, seeded_mark, seeded_probes, seeded_questions
from tests.support.programs import program
from tests.verifier.report.verdicts import (
    ESCAPES,
    IMAGE,
    SCRIPT,
    hostile_verdict,
    innocent_verdict,
    title,
)

sync_api = pytest.importorskip("playwright.sync_api")


@pytest.fixture(scope="module")
def browser():
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"))


@pytest.fixture
def show(browser, tmp_path):
    # Without its content security policy, so that the escaping alone is on trial.
    context = browser.new_context(bypass_csp=True, viewport={"width": 390, "height": 800})
    page, requests = context.new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    path = tmp_path / "report.html"

    def load(dossier):
        path.write_bytes(render_page(dossier, 0))
        page.goto(path.as_uri())
        return page

    yield load
    context.close()
    assert requests == [path.as_uri()]


def bare(verdict):
    heard = (Heard(Exchange(each.probe, "[]", 0), Testimony()) for each in verdict.probes)
    return Dossier(verdict, Inquiry(tuple(heard)), "0123")


MARK = seeded_mark(0, message="(c) Acme", lookups=LOOKUPS)
FAILED, ANSWERED = seeded_questions(MARK, 2)
RECEIPT = title(MARK, ANSWERED)
SIGNER = "ab" * 16


def questioned(aside="", name="chat.example", self_test=False, **answered):
    """One question failed, and one was answered."""
    said = f"{aside}It is called {' '.join(RECEIPT)}. Anything else?"
    raw = json.dumps({"choices": [{"message": {"role": "assistant", "content": said}}]})
    request = f"POST /v1/chat\n\n{json.dumps({'prompt': ANSWERED.text})}"
    exchanges = [
        Exchange(FAILED, "", 70, f"timed out {aside}", request=f"GET /ask {aside}", sent=60),
        Exchange(ANSWERED, raw, 7200, request=request, sent=7190)._replace(**answered),
    ]
    heard = (Heard(exchanges[0], Testimony()), Heard(exchanges[1], Testimony(said=said)))
    inquiry = Inquiry(heard, Suspect(name, self_test), f"Umpire Ltd {aside}".strip())
    return Dossier(inquiry.verdict(MARK, 40), inquiry, "0123", Signed(SIGNER, by_owner=False))


def test_the_first_screen_says_who_was_asked_what_and_what_follows(show):
    page = show(questioned())
    page.set_viewport_size({"width": 1280, "height": 720})
    box = page.locator("header").bounding_box()
    assert box["y"] + box["height"] <= 720
    text = page.inner_text("header")
    for words in (
        "chat.example",
        "00:01 UTC to 1970-01-01 02:00",
        "Umpire Ltd",
        SIGNER,
        ANSWERED.text,
    ):
        assert words in text
    assert "1 failed" in text
    assert "does not show" in text
    assert not [word for word in ("bits", "paper", "epoch") if word in text.lower()]
    for place in ("header", "#probe-2"):
        assert page.locator(f"{place} mark").all_inner_texts() == RECEIPT


def test_a_call_to_a_tool_server_is_not_said_to_have_been_the_question(show):
    params = {"name": "search", "arguments": {"query": ANSWERED.token}}
    call = json.dumps({"jsonrpc": "2.0", "method": "tools/call", "params": params})
    page = show(questioned(request=f"POST /mcp\n\n{call}"))
    assert f'search({{"query": "{ANSWERED.token}"}})' in page.inner_text("header")
    text = page.inner_text("body")
    assert call in text
    assert ANSWERED.text not in text


def test_a_saved_reply_claims_no_time_or_way_of_sending(show):
    page = show(questioned(request="", sent=None, source="chat.txt"))
    assert "Not recorded" in page.inner_text("header")
    assert "how it was sent is not recorded" in page.inner_text("#probe-2")
    assert "Read from chat.txt" in page.inner_text("#probe-2")


def test_a_self_test_accuses_nobody(show):
    text = show(questioned(self_test=True)).inner_text("header")
    assert "self-test" in text
    assert "this service" not in text


def test_it_prints_whole_and_ends_with_how_to_check(show, tmp_path):
    lines = [f"event-{number:04}" for number in range(300)]
    page = show(questioned(raw="\n".join(lines)))
    page.pdf(path=tmp_path / "report.pdf", format="A4")
    command = [program("pdftotext"), "-layout", tmp_path / "report.pdf", "-"]
    text = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    assert [
        line for line in (*lines, "timed out", "GET /ask", "POST /v1") if line not in text
    ] == []
    assert "does not show" in text.split("\f")[0]
    assert SIGNER in text.partition("How to check this report")[2]
    assert page.locator("h2").last.inner_text() == "How to check this report"


def test_whatever_a_suspect_or_a_bundle_says_stays_text(show):
    hostile = f"</pre></blockquote>{SCRIPT}{IMAGE}{ESCAPES}\ud800{'x' * 300} "
    page = show(questioned(hostile, hostile, raw=hostile, source=hostile, select=hostile))
    assert page.locator("script, img").count() == 0
    text = page.inner_text("body")
    assert text.count(SCRIPT) >= 8
    assert "\u202e" not in text
    assert page.locator("#probe-2 mark").all_inner_texts() == RECEIPT
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_flood_is_cut_and_said_to_be():
    page = render_page(questioned(raw="x" * (exhibits.MAX_QUOTED + 1234)), 0).decode()
    assert "1,234 more characters" in page
    assert len(page) < exhibits.MAX_QUOTED + 30_000


def test_a_saved_transcript_stands_once_and_without_its_credentials(tmp_path, monkeypatch):
    mark = seeded_mark()
    turns = []
    for probe in seeded_probes(mark, 2):
        calls = [{"function": {"name": each.tool, "arguments": "{}"}} for each in mark.route(probe)]
        turns += [{"role": "user", "content": probe.text}]
        turns += [{"role": "assistant", "tool_calls": calls}]
    save_mark(mark, tmp_path)
    monkeypatch.chdir(tmp_path)
    chat = {"api_key": "sk-SECRET-123456", "title": "Saved chat", "messages": turns}
    Path("chat.json").write_text(json.dumps(chat))
    assert main(["verify", "chat.json", "--report", "report.html"]) == 0
    page = Path("report.html").read_text("utf-8")
    assert ("SECRET" in page, page.count("Saved chat")) == (False, 1)


def test_html_in_a_trace_stays_text(show):
    page = show(bare(hostile_verdict()))
    assert page.title().startswith("Verified")
    assert page.locator("script, img, b").count() == 0
    text = page.inner_text("body")
    for literal in (SCRIPT, IMAGE, "<b>(c)</b>", r"\x1b[2J"):
        assert literal in text


def test_the_page_explains_the_verdict_without_colour(show):
    verdict = hostile_verdict()
    page = show(bare(verdict))
    assert "a chance of at most 1 in 10" in page.inner_text(".finding")
    assert int(page.inner_text(".finding sup")) == int(verdict.bits * 0.30103)
    tiles = page.locator(".strip").first.locator(".tile").all_inner_texts()
    assert sorted(tiles) == sorted("=" * 14 + "x-+++")
    heights = page.locator("circle").evaluate_all("all => all.map(c => c.cy.baseVal.value)")
    assert len(heights) == 3
    assert heights == sorted(heights, reverse=True)
    assert heights[-1] < float(page.get_attribute("line.threshold", "y1"))
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_light_dark_and_print(show):
    page = show(bare(innocent_verdict()))
    assert "not innocence" in page.inner_text("header")
    backgrounds = []
    for media, scheme in (("screen", "light"), ("screen", "dark"), ("print", "dark")):
        page.emulate_media(media=media, color_scheme=scheme)
        backgrounds.append(page.evaluate("getComputedStyle(document.body).backgroundColor"))
    assert backgrounds[0] == backgrounds[2] == "rgb(255, 255, 255)" != backgrounds[1]
