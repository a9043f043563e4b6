"""A credential is struck however it comes back, and evidence never is."""

import base64
import json
from urllib.parse import quote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loromark.scheme.probe import SPELLINGS
from loromark_verifier.targets.redaction import PLACEHOLDER, Redactor, redact_saved, shown_url
from tests.support.marks import LOOKUPS, seeded_mark, seeded_questions

SECRET = "sk-live/Zq81+xT0?pW4~mK77=="
MARK = seeded_mark(lookups=LOOKUPS)
EVENTS = {
    "chat": lambda piece: f"data: {json.dumps({'id': 'r', 'delta': {'content': piece}})}\n\n",
    "lines": lambda piece: f"0:{json.dumps(piece)}\n",
    "plain": lambda piece: f"data: {piece}\r\n\r\n",
}
ENCODINGS = {
    "none": str,
    "url": lambda text: quote(text, safe=""),
    "url, twice": lambda text: quote(quote(text, safe="")),
    "every character": lambda text: "".join(f"%{byte:02x}" for byte in text.encode()),
    "base64 in a url": lambda text: quote(base64.b64encode(text.encode()), safe=""),
}


@pytest.mark.parametrize("event", EVENTS)
@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("size", [1, 4, 11, 1000])
def test_a_credential_is_struck_from_each_event_that_holds_a_part(event, encoding, size):
    text, write = ENCODINGS[encoding](SECRET), EVENTS[event]
    pieces = [text[at : at + size] for at in range(0, len(text), size)]
    clean = Redactor([SECRET])("".join(map(write, ["Key:", *pieces, "Bye."])))
    assert clean == "".join(map(write, ["Key:", *[PLACEHOLDER] * len(pieces), "Bye."]))


@given(st.binary(max_size=90), st.binary(max_size=9), st.sampled_from(["mime", "url"]))
def test_a_credential_is_struck_from_within_any_base64(before, after, kind):
    encode = base64.encodebytes if kind == "mime" else base64.urlsafe_b64encode
    text = encode(before + SECRET.encode() + after).decode()
    left = Redactor([SECRET])(text).replace(PLACEHOLDER, "")
    assert len(text) - len(left) >= len(SECRET) * 4 // 3 - 1


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_no_credential_costs_a_token_or_a_receipt(spelling):
    [probe] = seeded_questions(MARK, spelling=spelling)
    text = f"{probe.text} {MARK.record(probe, 'search').text}"
    groups = [part for part in probe.token.replace(" ", "-").split("-") if len(part) < 8]
    assert Redactor([*MARK.receipt(probe).words, *groups])(text) == text


def test_a_saved_transcript_keeps_evidence_that_is_named_like_a_credential():
    [probe] = seeded_questions(MARK)
    receipt = "-".join(MARK.record(probe, "search").text.strip('"').split()[-8:])
    kept = f'/find?key={probe.token.lower()} {{"secret": "{receipt}"}}\n'
    key = "sk-0123456789abcdef"
    echo = EVENTS["chat"](key[:7]) + EVENTS["chat"](key[7:])
    clean = redact_saved(f"{kept}Authorization: Bearer {key}\n{echo}", probe.text)
    assert clean.startswith(kept)
    assert key[7:] not in clean


def test_a_suspects_name_shows_the_tenant_and_no_credential():
    url = "https://ann:pw@example.com/hooks/QwErTyUiOpAsDfGhJkL/chat?agent=acme&key=abc"
    assert shown_url(url) == "https://example.com/hooks/[redacted]/chat?agent=acme&key=[redacted]"
