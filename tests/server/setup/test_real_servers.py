"""init with no flags, serve and probe, on servers that others wrote."""

import json
import os
import subprocess
import sys

import anyio
import pytest
from mcp import Client, StdioServerParameters

import loromark
import loromark_verifier
from loromark.storage import key_file
from tests.support.programs import LOROMARK, node_file, program

CONTENT = "Nobody outside may read this line."
VARIABLE = "value-of-a-private-variable"


def npm(name, *arguments):
    return ["node", str(node_file(f"@modelcontextprotocol/{name}/dist/index.js")), *arguments]


def pypi(module, *arguments):
    return [sys.executable, "-m", module, *arguments]


def git_repository():
    git = [program("git"), "-c", "user.name=A", "-c", "user.email=a@example.com"]
    for words in (["init", "-q"], ["add", "."], ["commit", "-qm", "Start"]):
        subprocess.run([*git, *words], check=True)
    return pypi("mcp_server_git", "--repository", ".")


# Those that take a folder are given the profile's own.
SERVERS = {
    "filesystem": lambda: npm("server-filesystem", "."),
    "everything": lambda: npm("server-everything"),
    "time": lambda: pypi("mcp_server_time"),
    "git": git_repository,
}


def snapshot(folder):
    """Every file but git's cache of file times."""
    files = (p for p in folder.rglob("*") if p.is_file() and p != folder / ".git" / "index")
    return {path: path.read_bytes() for path in files}


async def all_results(command, calls):
    """The SDK's client checks each against the tool's output schema."""
    server = StdioServerParameters(command=command[0], args=command[1:], env=dict(os.environ))
    async with Client(server) as client:
        return [await client.call_tool(each.tool, each.arguments) for each in calls]


@pytest.mark.parametrize("name", SERVERS)
def test_only_the_wrapped_server_verifies_and_nothing_leaks(name, cli, project, monkeypatch):
    monkeypatch.setenv("SHOP_SETTING", VARIABLE)
    (project / "notes.txt").write_text(CONTENT)
    command = SERVERS[name]()
    (project / "notes.txt").write_text(f"{CONTENT}\nNor this uncommitted one.")
    made = cli("init", "--", *command)
    assert made.code == 0, made.err
    mark = loromark.load()
    assert (len(mark.catalogue) >= 8) == ("." not in command)
    assert "takes 1 question" in made.out
    before = snapshot(project)

    wrapped = cli("probe", "--json", "--", *LOROMARK, "serve")
    assert wrapped.code == 0, wrapped.err
    assert json.loads(wrapped.out)["message"] == mark.message
    assert cli("probe", "--budget", 4, "--", *command).code == 1
    other = project.parent / "other" / "loromark.toml"
    loromark.create(mark.catalogue, mark.message, lookups=mark.current.lookups, profile=other)
    foreign = [*LOROMARK, "serve", "--profile", other, "--", *command]
    assert cli("probe", "--budget", 4, "--", *foreign).code == 1

    # An agent may be sent to any behavior, and asked for any lookup, so all of them are made.
    questions = [mark.start_run(lookup=each).probe(0) for each in mark.current.lookups]
    calls = [*mark.catalogue, *(each.call for each in questions)]
    results = anyio.run(all_results, [*LOROMARK, "serve"], calls)
    for question, result in zip(questions, results[len(mark.catalogue) :], strict=True):
        assert loromark_verifier.verify(mark, [(question, result.content[0].text)]).verified
    assert not any(result.is_error for result in results)
    shown = made.out + "".join(result.model_dump_json() for result in results)
    for private in (CONTENT, "notes.txt", VARIABLE, mark.keys.master.hex()):
        assert private not in shown
    after = snapshot(project)
    if "." in command:
        assert not any(key_file.FORMAT.encode() in content for content in after.values())
    else:
        del after[project / "loromark-sightings.jsonl"]
    assert after == before
