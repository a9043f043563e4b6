"""`loromark init` against a real server process."""

import json
import os
import re
import shlex
import subprocess
import sys

import pytest

import loromark
import loromark_verifier
from loromark.scheme.lookup import Lookup
from loromark_cli.wiring import surveying
from tests.server.setup.helpers import CLOCK, SEARCH, TEXT, Scratch, tool
from tests.support.programs import LOROMARK, program

TOKEN = "s3cr3t-t0ken-0123456789"


@pytest.fixture
def url(server):
    command, environment = [*server.command, "--http"], {**os.environ, "TOKEN": TOKEN}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        yield f"http://127.0.0.1:{process.stdout.readline().strip()}/mcp"
        process.kill()


def test_it_saves_a_mark_and_explains_it(cli, tmp_path, project):
    hostile = tool("rm", read_only=False), tool("status", description="\x1b[2JAll [red]well")
    server = Scratch(tmp_path, SEARCH, CLOCK, *hostile)
    run = cli("init", "--deny", "clock", "--message", "Acme", "--", *server.command)
    mark = loromark.load()
    assert (run.code, mark.message) == (0, "Acme")
    assert server.called == {b.tool for b in mark.catalogue} == {"search", "status"}
    assert mark.current.lookup == Lookup("search", "query")
    assert mark.current.descriptions["search"] == "Search the handbook."
    assert (project / "loromark.key").stat().st_mode & 0o777 == 0o600
    shown = " ".join(run.out.split())
    for text in ('-> {"query": "overview"}', "denied clock", "read-only rm", "takes 1 question"):
        assert text in shown


def test_a_server_with_no_annotations_is_marked_without_a_call(cli, tmp_path):
    order = tool("get_order", {"order_id": TEXT}, read_only=False)
    server = Scratch(tmp_path, tool("add_note", {"text": TEXT}, read_only=False), order)
    run = cli("init", "--", *server.command)
    mark = loromark.load()
    assert (run.code, run.err, server.called, mark.catalogue) == (0, "", set(), ())
    assert mark.current.lookups == (Lookup("get_order", "order_id", "identifier", "order"),)
    rows = dict(line.split(None, 1) for line in run.out.splitlines() if line.count(" ") > 4)
    assert loromark_verifier.verify(mark, [(rows["question"], rows["record"])]).verified
    assert mark.detect(rows["question"]) is None


def test_a_poor_lookup_is_used_with_a_warning(cli, tmp_path):
    run = cli("init", "--", *Scratch(tmp_path, CLOCK).command)
    assert "is a poor one: its `timezone` is meant for a time zone" in run.err
    assert loromark.load().trigger(carrier="question").call.tool == "clock"


def test_what_a_search_found_lends_its_layout_and_is_never_shown(cli, tmp_path, project):
    hits = json.dumps({"results": [{"id": 4711, "title": "Salaries"}]})
    server = Scratch(tmp_path, {**SEARCH, "says": hits}, tool("search_mail", {"query": TEXT}))
    run = cli("init", "--", *server.command)
    mark = loromark.load()
    assert (mark.catalogue, server.called) == ((), {"search"})
    assert mark.current.lookups[0].record == '{"results": [{"title": "{receipt}"}]}'
    assert "Salaries" not in run.out + run.err + (project / "loromark.toml").read_text()
    [advice] = [line for line in run.out.splitlines() if line.startswith("  --")]
    cli("init", *shlex.split(advice))
    assert len(loromark.load().catalogue) == 16


@pytest.mark.parametrize(
    ("entry", "flags"),
    [
        (SEARCH, ["--message", "(c) The Acme Tea Company"]),
        (tool("stock", {"item": {"enum": list("abcdefgh")}}), []),
    ],
)
@pytest.mark.usefixtures("seeded_runs")
def test_the_promised_number_of_probes_is_the_real_one(entry, flags, cli, tmp_path):
    run = cli("init", *flags, "--", *Scratch(tmp_path, entry).command)
    promise = re.search(r"takes (\d+) .*, and (\d+) to read the message", run.out)
    probes = json.loads(cli("probe", "--json", "--", *LOROMARK, "serve").out)["probes"]
    short = sum(each["total_bits"] < 40 for each in probes)
    assert (short + 1, len(probes)) == (int(promise[1]), int(promise[2]))


def test_git_ignores_the_key(cli, server, project):
    subprocess.run([program("git"), "init", "-q"], check=True)
    cli("init", "--", *server.command)
    listed = subprocess.check_output(["git", "ls-files", "-o", "--exclude-standard"], text=True)
    assert listed.split() == [".gitignore", "loromark.toml"]
    assert sorted(each.name for each in project.glob("*loro*")) == ["loromark.key", "loromark.toml"]


def test_the_printed_command_verifies(cli, server, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    files = ["--profile", "my marks/a.toml", "--key", tmp_path / "a.key"]
    run = cli("init", *files, "--", *server.command)
    [line] = [line for line in run.out.splitlines() if "loromark probe" in line]
    assert cli(*shlex.split(line)[1:]).code == 0


def test_again_it_starts_an_epoch_with_the_same_message_and_upstream(cli, tmp_path, monkeypatch):
    server = Scratch(tmp_path, SEARCH, CLOCK)
    cli("init", "--message", "Acme", "--", *server.command[:2], "../listing.json")
    first = loromark.load()
    monkeypatch.chdir(tmp_path)
    assert cli("init", "--profile", "project", "--deny", "clock").code == 0
    second = loromark.load("project")
    assert (second.current.number, second.message, len(second.catalogue)) == (2, "Acme", 16)
    assert second.profile.upstream == first.profile.upstream
    assert second.route(probe := first.trigger()) == first.route(probe)


def test_the_survey_outlives_bad_tools(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("SHOP_DATABASE", "postgres-on-the-moon")
    bad = [tool(name, does=name) for name in ("hang", "crash", "flood", "variable")]
    server = Scratch(tmp_path, CLOCK, *bad, tool("get_env", does="environment"), SEARCH)
    run = cli("init", "--allow", "get_env", "--", *server.command)
    assert {behavior.tool for behavior in loromark.load().catalogue} == {"clock", "search"}
    for reason in ("takes more than", "exited with code 9", "limit", "($SHOP_DATABASE)"):
        assert reason in run.out
    assert "on-the-moon" not in run.out + run.err


def test_an_allowed_reader_still_never_shows_the_key(cli, tmp_path, project):
    server = Scratch(tmp_path, SEARCH, tool("read_file", {"path": TEXT}, does="cat"))
    cli("init", "--", *server.command)
    run = cli("init", "--allow", "read_file", "--arg", "path=loromark.key")
    assert "shows a loromark key" in run.out
    assert json.loads((project / "loromark.key").read_text())["master"][:12] not in run.out


def test_with_nothing_to_use_it_writes_nothing_and_its_advice_works(cli, tmp_path, project):
    server = Scratch(tmp_path, tool("oracle", {"query": TEXT}, read_only=False))
    run = cli("init", "--", *server.command)
    assert (run.code, list(project.iterdir()), server.called) == (2, [], set())
    assert "search(query)" in run.err
    [advice] = [line for line in run.err.splitlines() if line.startswith("  --")]
    assert cli("init", *shlex.split(advice), "--", *server.command).code == 0


def test_a_header_is_stored_as_its_variable(cli, url, project, monkeypatch):
    monkeypatch.setenv("SHOP", TOKEN)
    assert cli("init", "--url", url).code == 2
    assert cli("init", "--url", url, "--header", "Authorization: Bearer ${SHOP}").code == 0
    assert loromark.load().profile.upstream.headers == {"Authorization": "Bearer ${SHOP}"}


@pytest.mark.parametrize("place", ["header", "url", "flag", "word"])
def test_a_credential_is_used_but_neither_stored_nor_shown(place, cli, server, url, project):
    words = {
        "header": ["--url", url, "--header", f"Authorization: Bearer {TOKEN}"],
        "url": ["--url", f"{url}?api_key={TOKEN}"],
        "flag": ["--", *server.command, "--token", TOKEN],
        "word": ["--", *server.command, f"sk-{TOKEN.replace('-', '')}"],
    }[place]
    run = cli("init", *words)
    assert run.code == 0
    assert "does not store" in run.err
    assert "0123456789" not in run.out + run.err + (project / "loromark.toml").read_text()


@pytest.mark.parametrize(
    ("words", "code", "text"),
    [
        ([], 2, "no upstream"),
        (["--url", "http://127.0.0.1/", "--", "x"], 2, "two upstreams"),
        (["--url", "not a url"], 2, "URL"),
        (["--header", "A: b", "--", "x"], 2, "--header"),
        (["--arg", "timezone", "--", "x"], 2, "NAME=VALUE"),
        (["--message", "", "--", "x"], 2, "0 bytes"),
        (["--message", "é" * 33, "--", "x"], 2, "66 bytes"),
        (["--key", "loromark.toml", "--", "x"], 2, "both the profile and the key"),
        (["--", ""], 2, "is empty"),
        (["--", "loromark", "serve"], 2, "loromark itself"),
        (["--", "no-such-program"], 3, "not found"),
        (["--", sys.executable, "-c", "exit('no database')"], 3, "no database"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(words, code, text, cli, project):
    run = cli("init", *words)
    assert (run.code, run.err.count("error:"), list(project.iterdir())) == (code, 1, [])
    assert text in run.err


def test_an_upstream_that_hangs_is_unreachable(cli, monkeypatch):
    monkeypatch.setattr(surveying, "START_SECONDS", 0.2)
    run = cli("init", "--", sys.executable, "-c", "import sys; sys.stdin.read()")
    assert run.code == 3
    assert "did not answer" in run.err


def test_an_upstream_that_dies_on_every_call_is_unreachable(cli, tmp_path):
    run = cli("init", "--", *Scratch(tmp_path, tool("status", does="crash")).command)
    assert run.code == 3
    assert "answered no tool call" in run.err


@pytest.mark.parametrize(
    ("name", "change", "text"),
    [
        ("loromark.key", None, "for a new mark, move loromark.toml aside"),
        ("loromark.key", ('"master":"', '"master":"0'), "damaged"),
        ("loromark.toml", ("repeats", "repaets"), "repaets"),
        ("loromark.toml", ("overview", "edited"), "was edited"),
    ],
)
def test_damaged_files_are_refused_and_left_as_they_are(name, change, text, cli, server, project):
    cli("init", "--", *server.command)
    if change:
        (project / name).write_text((project / name).read_text().replace(*change))
    else:
        (project / name).unlink()
    before = {path: path.read_bytes() for path in project.iterdir()}
    run = cli("init", "--", *server.command)
    assert run.code == 2
    assert text in run.err
    assert {path: path.read_bytes() for path in project.iterdir()} == before
