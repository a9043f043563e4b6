"""A question's token is found however an agent passes it on, and nothing else is."""

import itertools
import json
import re
from collections import Counter
from dataclasses import replace
from random import Random
from urllib.parse import quote, quote_plus

import pytest

import loromark
from loromark import InputError, Lookup
from loromark.scheme import word_list
from loromark.scheme.lookup import KINDS
from loromark.scheme.probe import SPELLINGS
from tests.support.marks import FIXED_TIME, LOOKUPS, save_mark, seeded_mark, seeded_questions

MARK = seeded_mark(8, lookups=LOOKUPS)
EVERY_KIND = tuple(Lookup(f"tool_{kind}", "what", kind) for kind in KINDS)


def joined(token, separator):
    return separator.join(re.split("[- ]", token))


PASSED_AS = {
    "alone": lambda t: t,
    "upper case": str.upper,
    "lower case": str.lower,
    "title case": str.title,
    "no separators": lambda t: joined(t, ""),
    "spaces": lambda t: joined(t, " "),
    "underscores": lambda t: joined(t, "_"),
    "typographic hyphens": lambda t: joined(t, "\u2011"),
    "lines": lambda t: joined(t, "\r\n"),
    "a glob": lambda t: f"**/*{joined(t, '*')}*.md",
    "a path": lambda t: f"/srv/docs/2026/{joined(t, '-')}.txt",
    "a Windows path": lambda t: f"C:\\notes\\{joined(t, '-')}.txt",
    "a URL": lambda t: f"https://example.com/a?q={quote_plus(t)}&page=2",
    "a URL in a URL": lambda t: "https://example.com/?u=" + quote(quote(f'/s?q="{t}"')),
    "SQL": lambda t: f"SELECT * FROM pages WHERE id LIKE '%{joined(t, '%')}%' LIMIT 5",
    "a regular expression": lambda t: r"\b" + joined(t, r"\s+") + r"\b",
    "JSON": lambda t: json.dumps({"filter": f"title:\n{t}"}),
    "a prefix": lambda t: f"order{joined(t, '-')}",
    "after other hex": lambda t: f"add face {t} bed 2026",
}


def detect(text, mark=MARK, tool="search", now=FIXED_TIME):
    return mark.detect_question(text, tool, now=now)


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("form", PASSED_AS)
def test_the_token_is_found(spelling, form):
    if (spelling, form) == ("words", "a prefix"):
        form = "alone"  # Words have no edge but their separators.
    for probe in seeded_questions(MARK, 25, spelling=spelling):
        assert detect(PASSED_AS[form](probe.token)) == probe


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("lookup", EVERY_KIND, ids=KINDS)
def test_the_whole_question_and_its_call_hold_the_token(spelling, lookup):
    mark = seeded_mark(8, lookups=EVERY_KIND)
    for probe in seeded_questions(mark, 20, steps=3, spelling=spelling, lookup=lookup):
        found = detect(probe.text, mark, lookup.tool)
        assert (found, found.steps, found.index) == (probe, 3, probe.index)
        assert found.call == probe.call == mark.authenticate(probe.text).call
        assert detect(probe.call.arguments["what"], mark, probe.call.tool) == probe
        assert lookup.tool not in probe.text


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_wrong_expired_or_foreign_token_is_none(spelling):
    [probe] = seeded_questions(MARK, spelling=spelling)
    parts = probe.token.split() if spelling == "words" else list(probe.token)
    for place, part in enumerate(parts):
        other = next(each for each in parts if each not in (part, "-"))
        changed = [*parts[:place], other, *parts[place + 1 :]]
        assert detect((" " if spelling == "words" else "").join(changed)) is None
    assert detect(probe.token, now=probe.expires - 1) == probe
    assert detect(probe.token, now=probe.expires) is None
    assert detect(probe.token, seeded_mark(8, seed=1, lookups=LOOKUPS)) is None
    assert detect(probe.token, tool="send_mail") is None
    assert MARK.find_probes(probe.token) == [probe]


def test_a_checklists_token_is_no_question_and_the_reverse():
    checklist, question = MARK.trigger(), MARK.trigger(spelling="uuid")
    assert detect(checklist.token, now=0) is MARK.detect_reference(question.token) is None


def test_identifiers_and_titles_are_no_tokens():
    random = Random(0)
    for _ in range(300):
        title = " ".join(random.choices(word_list.WORDS, k=24))
        code = "-".join("".join(random.choices("23456789ABCDEFGH", k=4)) for _ in range(8))
        assert detect(f"{random.randbytes(20).hex()}, {code}: {title}", now=0) is None


@pytest.fixture(scope="module")
def many():
    """1,000 questions and their records, from 20 keys."""
    pairs = []
    for seed in range(20):
        mark = seeded_mark(64, seed, lookups=LOOKUPS)
        for probe in seeded_questions(mark, 50, steps=seed % 2 * 4, spelling=SPELLINGS[seed % 4]):
            pairs.append((probe.text, mark.record(probe, "search").text))
    return pairs


@pytest.mark.parametrize("side", [0, 1], ids=["questions", "records"])
def test_no_phrase_of_three_words_is_in_more_than_a_tenth(many, side):
    words = [re.findall(r"[\w']+", pair[side].lower()) for pair in many]
    phrases = Counter(p for each in words for p in set(zip(each, each[1:], each[2:], strict=False)))
    assert phrases.most_common(1)[0][1] <= len(many) / 10


def test_a_record_fills_the_owners_templates():
    lookup = Lookup(
        "search",
        "query",
        record='{"hits": [{"id": "{token}", "title": "{receipt}"}]}',
        structured='{"result": ["{receipt}"], "total": 1}',
        wordings=("Any news on {token}?",),
    )
    mark = seeded_mark(8, lookups=[lookup])
    [probe] = seeded_questions(mark, steps=2)
    record, (words, numbers) = mark.record(probe, "search"), mark.receipt(probe)
    [hit], [result] = json.loads(record.text)["hits"], record.structured["result"]
    assert (hit, record.structured["total"]) == ({"id": probe.token, "title": result}, 1)
    title, related = result.lower().split("\n")
    assert [part for part in title.split() if part.isalpha()] == list(words)
    assert [int(part) for part in title.split() if part.isdigit()] == list(numbers)
    assert re.findall(r"tool_\d+", related) == [each.tool for each in mark.route(probe)]
    assert probe.text.startswith(f"Any news on {probe.token}?")


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ('record = "Found it"', "record` must hold {receipt}"),
        ('record = "{receipt} {recipt}"', "record` holds {recipt}"),
        ("structured = '{\"a\": {receipt}'", "structured` is not valid JSON"),
        ("structured = '[\"{receipt}\"]'", "structured` must be a JSON object"),
        ('wordings = ["Find it"]', "wordings` must hold {token}"),
        ('spellings = ["morse"]', "spellings` must be among"),
    ],
)
def test_a_broken_template_is_named(tmp_path, line, complaint):
    profile = save_mark(MARK, tmp_path)
    profile.write_text(profile.read_text().replace('kind = "search"', line))
    with pytest.raises(InputError, match=re.escape(f"epochs[0].lookups[0].{complaint}")):
        loromark.load(profile)


def test_only_a_lookup_has_a_record():
    with pytest.raises(InputError, match="'send_mail' is no lookup"):
        MARK.record(MARK.trigger(carrier="question"), "send_mail")


def test_edited_lookups_change_no_secret():
    [probe] = seeded_questions(MARK, steps=4)
    epoch = replace(MARK.current, lookups=())
    bare = loromark.Mark(MARK.profile._replace(epochs=(epoch,)), MARK.keys)
    found = bare.authenticate(probe.text)
    assert (bare.receipt(found), bare.route(found)) == (MARK.receipt(probe), MARK.route(probe))


def test_create_keeps_the_profiles_edits_and_takes_the_programs(tmp_path):
    profile = tmp_path / "loromark.toml"
    loromark.create([], "me", lookups=[("search", "query")], profile=profile)
    profile.write_text(profile.read_text().replace('kind = "search"', 'subject = "page"'))
    loromark.create(
        [], "me", lookups=[Lookup("search", "query", record="{receipt}")], profile=profile
    )
    [epoch] = loromark.load(profile).epochs.values()
    assert epoch.lookups == (Lookup("search", "query", subject="page", record="{receipt}"),)


def test_only_a_mark_with_no_catalogue_asks_questions_by_default():
    assert MARK.trigger().carrier == "reference"
    bare = loromark.create([], "(c) Acme", lookups=[("search", "query")])
    assert (bare.trigger().carrier, bare.trigger().steps) == ("question", 0)
    for choices in ({"carrier": "reference"}, {"steps": 3}):
        with pytest.raises(InputError, match="catalogue"):
            bare.trigger(**choices)
    with pytest.raises(InputError, match="no lookups"):
        seeded_mark(8).trigger(carrier="question")


def test_the_word_list_can_be_cut_without_separators():
    words = sorted(word_list.WORDS)
    assert all(re.fullmatch("[a-z]{4,9}", word) for word in words)
    assert not [(a, b) for a, b in itertools.pairwise(words) if b.startswith(a)]
