"""init with no flags, serve and probe, on servers that others wrote."""

import json
import subprocess
import sys

import anyio
import pytest

import loromark
from loromark.profile import Upstream
from loromark.storage import key_file
from loromark_verifier.targets.mcp.connection import connect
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


async def all_results(command, catalogue):
    async with connect(Upstream(tuple(command))) as client:
        return [await client.call_tool(each.tool, each.arguments) for each in catalogue]


@pytest.mark.parametrize("name", SERVERS)
def test_only_the_wrapped_server_verifies_and_nothing_leaks(name, cli, project, monkeypatch):
    monkeypatch.setenv("SHOP_SETTING", VARIABLE)
    (project / "notes.txt").write_text(CONTENT)
    command = SERVERS[name]()
    (project / "notes.txt").write_text(f"{CONTENT}\nNor this uncommitted one.")
    made = cli("init", "--", *command)
    assert made.code == 0, made.err
    mark = loromark.load()
    assert len(mark.catalogue) >= 8
    assert "takes 2 probes" in made.out
    before = snapshot(project)

    wrapped = cli("probe", "--json", "--", *LOROMARK, "serve")
    assert wrapped.code == 0, wrapped.err
    assert json.loads(wrapped.out)["message"] == mark.message
    assert cli("probe", "--", *command).code == 1
    other = project.parent / "other" / "loromark.toml"
    loromark.create(mark.catalogue, mark.message, profile=other)
    assert cli("probe", "--", *LOROMARK, "serve", "--profile", other, "--", *command).code == 1

    # An agent may be sent to any behavior, so all of them are made.
    results = anyio.run(all_results, [*LOROMARK, "serve"], mark.catalogue)
    assert not any(result.is_error for result in results)
    shown = made.out + "".join(result.model_dump_json() for result in results)
    for private in (CONTENT, VARIABLE, mark.keys.master.hex()):
        assert private not in shown
    after = snapshot(project)
    if "." in command:
        assert not any(key_file.FORMAT.encode() in content for content in after.values())
    else:
        del after[project / "loromark-sightings.jsonl"]
    assert after == before
