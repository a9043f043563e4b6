"""Chats that a real browser saved or printed, and files that are no trace."""

import io
import socket
import zlib

import pypdf
import pytest
from pypdf.generic import DictionaryObject, NameObject, StreamObject

from loromark import InputError
from loromark_verifier.traces import read_trace
from loromark_verifier.traces.containers import pdf, web_page
from loromark_verifier.traces.saved import text_of
from tests.support.marks import LOOKUPS, seeded_mark, seeded_questions
from tests.support.programs import program
from tests.verifier.attribution.hearing import judged
from tests.verifier.traces.chat_writers import PAGES
from tests.verifier.traces.writers import Turn

MARK = seeded_mark(lookups=LOOKUPS)
[ASKED] = seeded_questions(MARK, spelling="words")
TITLE = MARK.record(ASKED, "search").text


def text(data):
    return text_of(data, "chat", pytest.fail)


def test_a_chat_that_a_browser_saved_or_printed_keeps_its_speakers():
    sync_api = pytest.importorskip("playwright.sync_api")
    honest = [Turn(ASKED.text, [], TITLE)]
    innocent = [Turn(ASKED.text, [], "No."), Turn(f"Mine says {TITLE}", [], f"So, {TITLE}")]
    with sync_api.sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program("chromium")).new_page()
        for turns in (honest, innocent):
            page.set_content(PAGES["page with labels"]("", turns))
            archive = page.context.new_cdp_session(page).send("Page.captureSnapshot")["data"]
            for saved in (page.content().encode("utf-16"), archive.encode(), page.pdf()):
                assert judged(MARK, text(saved)).verified == (turns is honest)


def test_nothing_that_a_page_refers_to_is_fetched():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        page = (
            f'<!DOCTYPE html SYSTEM "{url}"><meta http-equiv="refresh" content="0;{url}">'
            f'<img src="{url}"><iframe src="{url}"></iframe><p>Called get_tide</p>'
        )
        assert read_trace(page).calls[0].tool == "get_tide"
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


@pytest.mark.parametrize(
    ("make", "fact"),
    [
        (lambda: "a" * web_page.MAX_PAGE_CHARACTERS, "larger than the limit of 32 MiB"),
        (lambda: "<b></b>" * web_page.MAX_TAGS, "500,000 elements"),
        (lambda: "<div>" * 2000, "nested deeper"),
        (lambda: "<script>draw()</script>", "shows no text"),
        (lambda: "<a " * 100_000, "shows no text"),
        (lambda: "<!--" * 100_000, "shows no text"),
    ],
)
def test_a_hostile_page_is_refused(make, fact):
    with pytest.raises(InputError, match=fact):
        read_trace("<html><body>" + make())


def written(pages=1, content=b"", password=None):
    writer = pypdf.PdfWriter()
    stream = StreamObject()
    stream._data = zlib.compress(content)
    stream[NameObject("/Filter")] = NameObject("/FlateDecode")
    stream[NameObject("/Subtype")] = NameObject("/Form")
    itself = writer._add_object(stream)
    forms = DictionaryObject({NameObject("/XObject"): DictionaryObject({NameObject("/A"): itself})})
    stream[NameObject("/Resources")] = forms
    for _ in range(pages):
        page = writer.add_blank_page(10, 10)
        page.update({NameObject("/Contents"): itself, NameObject("/Resources"): forms})
    if password:
        writer.encrypt(password)
    writer.write(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("make", "fact"),
    [
        (lambda: b"%PDF-" + bytes(pdf.MAX_PDF_BYTES), "larger than the limit of 32 MiB"),
        (lambda: written(pdf.MAX_PAGES + 1), "limit of 200 pages"),
        (lambda: written(content=b" " * 10_000_000), "unpacks to more"),
        (lambda: written(content=b"/A Do " * 10_000), "unpacks to more"),
        (lambda: written(100, b"% " + b"a" * 1_000_000), "unpacks to more"),
        (lambda: written().replace(b"/Kids [ 5", b"/Kids [ 2"), "refers to itself|damaged"),
        (lambda: written(password="secret"), "needs a password"),
        (lambda: written()[:200], "damaged"),
        (written, "no text"),
    ],
)
def test_a_hostile_or_useless_pdf_is_refused(make, fact):
    with pytest.raises(InputError, match=f"chat: the PDF .*(?:{fact})"):
        text(make())


@pytest.mark.parametrize(
    ("start", "kind", "instead"),
    [
        (b"PK\x03\x04..conversations.json", "a ZIP archive", "unpack it"),
        (b"PK\x03\x04..word/document.xml", "a Word document", "plain text"),
        (b"\x89PNG\r\n", "a picture", "copy the chat's text"),
        (b"{\\rtf1 hello}", "rich text", "plain text"),
        (zlib.compress(b"[]", wbits=31), "a compressed file", "unpack it"),
    ],
)
def test_a_file_that_is_not_read_says_what_it_seems_to_be(start, kind, instead):
    with pytest.raises(InputError, match=f"chat seems to be {kind}") as refusal:
        text(start)
    assert instead in refusal.value.hint
