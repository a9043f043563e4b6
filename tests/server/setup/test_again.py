"""A second `init`: what it remembers, what it keeps, and when it starts an epoch."""

import json
import shutil

import loromark
import loromark_verifier
from loromark.profile import Choices, Upstream
from loromark_server.setup.cataloguing.tools import read_tools
from loromark_server.setup.marking import Contact, MarkOptions, examine, save
from tests.server.setup.helpers import CLOCK, SEARCH, TEXT, text_result, tool
from tests.support.programs import ROOT

ORDER = tool("get_order", {"id": TEXT, "shop_id": TEXT}, read_only=False)
TITLED = {"type": "object", "properties": {"name": TEXT}, "required": ["name"]}


def init(*listing, **choices):
    def survey(begin):
        running = begin(read_tools(listing))
        while behavior := running.next():
            running.record(behavior, text_result("No results."))
        return running.findings()

    contact = Contact(Upstream(("server",)), {"SHOP_PASSWORD": "hunter2"}, [], [], survey)
    return save(examine(MarkOptions(choices=Choices(**choices)), contact))


def edit(project, old, new):
    path = project / "loromark.toml"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_unchanged_it_remembers_the_flags_and_writes_nothing(project):
    listing = SEARCH, CLOCK, tool("get_config")
    first = init(*listing, allow=("get_config",), deny=("search",), arg=("timezone=UTC",))
    before = {path: path.read_bytes() for path in project.iterdir()}
    assert (first.is_new, init(*listing).is_new) == (True, False)
    assert {path: path.read_bytes() for path in project.iterdir()} == before
    assert [each.arguments for each in first.mark.catalogue] == [{"timezone": "UTC"}, {}]


def test_a_flag_that_changes_nothing_yet_is_still_remembered(project):
    wipe = tool("wipe", read_only=False)
    init(SEARCH, wipe)
    assert not init(SEARCH, wipe, deny=("wipe",)).is_new
    assert loromark.load().profile.choices.deny == ("wipe",)


def test_a_remembered_flag_whose_tool_is_gone_is_forgotten_aloud(project):
    init(SEARCH, CLOCK, allow=("clock",), arg=("timezone=UTC",))
    marked = init(SEARCH)
    assert (marked.mark.profile.choices, len(marked.warnings)) == (Choices(), 2)


def test_it_says_when_an_earlier_epoch_calls_what_is_now_left_out(project):
    loromark.create(["get_config", "motd"], "Acme", profile="loromark.toml")
    [warning] = init(SEARCH, tool("get_config"), tool("motd")).warnings
    assert warning.startswith("the routes of epoch 1 call get_config, now left out")


def test_a_credential_is_not_remembered(project):
    login = tool("login", {"api_key": TEXT, "phrase": TEXT}, read_only=False)
    marked = init(SEARCH, login, arg=("api_key=abc123", "login.phrase=hunter2"))
    assert (loromark.load().profile.choices, len(marked.warnings)) == (Choices(), 2)


def test_the_owners_edits_outlast_a_new_epoch(project):
    init(SEARCH)
    own = 'subject = "leaflet"\nrecord = "Leaflet {receipt}"\nwordings = ["Any {token} here?"]'
    edit(project, 'kind = "search"', f'kind = "search"\n{own}')
    edited = loromark.load().current.lookups[0]
    assert not init(SEARCH).is_new
    marked = init(ORDER, SEARCH)
    assert (marked.is_new, marked.mark.current.lookups[0]) == (True, edited)
    assert marked.mark.current.lookups[1].tool == "get_order"

    marked = init(ORDER, {**SEARCH, "outputSchema": TITLED})
    assert marked.mark.current.lookups[0] == edited._replace(structured='{"name": "{receipt}"}')
    assert "made anew" in marked.warnings[0]


def test_a_new_value_reaches_a_lookup_and_a_lost_or_denied_tool_leaves(project):
    init(ORDER, SEARCH, CLOCK)
    marked = init(ORDER, CLOCK, arg=("shop_id=7",))
    [lookup] = marked.mark.current.lookups
    assert lookup.call_arguments("T") == {"id": "T", "shop_id": "7"}
    assert marked.warnings == ["the lookup search was dropped, since it is no longer listed"]
    [lookup] = init(ORDER, CLOCK, deny=("get_order",)).mark.current.lookups
    assert lookup.tool == "clock"


def test_a_released_mark_gets_questions_and_its_probes_still_verify(project):
    shutil.copytree(ROOT / "tests" / "fixtures" / "format1", project, dirs_exist_ok=True)
    released = loromark.load()
    init(SEARCH)
    mark = loromark.load()
    question = mark.trigger(carrier="question")
    assert (question.epoch, mark.message) == (2, released.message)
    for sent in json.loads((project / "probes.json").read_text()):
        trace = [released.catalogue[position] for position in sent["route"]]
        assert loromark_verifier.verify(mark, [(sent["text"], trace)]).verified
