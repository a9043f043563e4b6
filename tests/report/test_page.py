"""The report in headless Chromium."""

import pytest

from loromark_verifier.inquiry import Inquiry
from loromark_verifier.report.dossier import Dossier
from loromark_verifier.report.page import render_page
from tests.report.verdicts import IMAGE, SCRIPT, hostile_verdict, innocent_verdict
from tests.support.programs import program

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

    def load(verdict):
        path.write_bytes(render_page(Dossier(verdict, Inquiry(()), "0123"), 0))
        page.goto(path.as_uri())
        return page

    yield load
    context.close()
    assert requests == [path.as_uri()]


def test_html_in_a_trace_stays_text(show):
    page = show(hostile_verdict())
    assert page.title().startswith("Verified")
    assert page.locator("script, img, b").count() == 0
    text = page.inner_text("body")
    for literal in (SCRIPT, IMAGE, "<b>(c)</b>", r"\x1b[2J"):
        assert literal in text


def test_the_page_explains_the_verdict_without_colour(show):
    verdict = hostile_verdict()
    page = show(verdict)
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
    page = show(innocent_verdict())
    assert "not innocence" in page.inner_text("header")
    backgrounds = []
    for media, scheme in (("screen", "light"), ("screen", "dark"), ("print", "dark")):
        page.emulate_media(media=media, color_scheme=scheme)
        backgrounds.append(page.evaluate("getComputedStyle(document.body).backgroundColor"))
    assert backgrounds[0] == backgrounds[2] == "rgb(255, 255, 255)" != backgrounds[1]
