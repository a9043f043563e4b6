"""The Claude Desktop bundle, against the official validator and its own manifest."""

import json
import os
import subprocess
import sys
import zipfile

import pytest

import loromark
from loromark.profile import Upstream
from loromark.scheme.answer import read_answer
from loromark_verifier import verify
from tests.server.hosts.setups import HANDBOOK, handbook_profile
from tests.server.stdio.wire import call, text_of
from tests.support.programs import ROOT, node_file, program

# What Claude Desktop runs to turn a manifest and the user's settings into a command.
RESOLVE = """
const [library, options] = process.argv.slice(1);
const { getMcpConfigForManifest } = await import(library);
console.log(JSON.stringify(await getMcpConfigForManifest(JSON.parse(options))));
"""


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    path = tmp_path_factory.mktemp("bundle") / "loromark.mcpb"
    subprocess.run([sys.executable, ROOT / "packaging/mcpb/build.py", path], check=True)
    return path


def mcpb(*words):
    command = ["node", node_file("@anthropic-ai/mcpb/dist/cli/cli.js"), *words]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.fixture(scope="module")
def unpacked(bundle):
    folder = bundle.with_name("Claude Extensions")
    assert mcpb("unpack", bundle, folder).returncode == 0
    return folder


def start(unpacked, requests, **settings):
    options = {
        "manifest": json.loads((unpacked / "manifest.json").read_text()),
        "extensionPath": str(unpacked),
        "userConfig": settings,
        "pathSeparator": os.sep,
    }
    library = node_file("@anthropic-ai/mcpb/dist/shared/config.js").as_uri()
    resolve = ["node", "--input-type=module", "-e", RESOLVE, library, json.dumps(options)]
    config = json.loads(subprocess.check_output(resolve))
    offline = {"UV_OFFLINE": "1", "UV_PYTHON": os.path.realpath(sys.executable)}
    bare = {name: os.environ[name] for name in ("HOME", "PATH")}
    return subprocess.run(
        [program(config["command"]), *config["args"]],
        input="".join(json.dumps(each) + "\n" for each in requests),
        env=bare | offline | config["env"],
        cwd="/",
        capture_output=True,
        text=True,
    )


def test_the_official_validator_accepts_it(unpacked):
    result = mcpb("validate", unpacked / "manifest.json")
    assert result.returncode == 0, result.stdout + result.stderr


def test_it_holds_only_source_and_so_no_key(bundle):
    with zipfile.ZipFile(bundle) as archive:
        others = {name for name in archive.namelist() if not name.endswith(".py")}
    assert others == {"manifest.json", "pyproject.toml", "LICENSE"}


def test_it_starts_as_its_manifest_says_with_nothing_installed(unpacked, tmp_path):
    command = ("sh", "-c", 'echo "$PATH $VIRTUAL_ENV" > seen; exec "$@"', "sh", *HANDBOOK)
    profile = handbook_profile(tmp_path, upstream=Upstream(command, cwd="."))
    mark = loromark.load(profile)
    probe, question = mark.trigger(), mark.trigger(carrier="question")
    calls = [("count_pages", {"topic": "legal"})]
    calls += [("find_pages", {"query": each.token}) for each in (probe, question)]
    requests = [call(name, arguments, id) for id, (name, arguments) in enumerate(calls)]

    result = start(
        unpacked, requests, profile=str(profile), environment="A='b c' HANDBOOK_QUIRK=shouts"
    )

    assert result.returncode == 0, result.stderr
    responses = sorted(map(json.loads, result.stdout.splitlines()), key=lambda each: each["id"])
    ordinary, steered, record = map(text_of, responses)
    assert verify(mark, [(question, record)]).verified
    assert "LEGAL" in ordinary
    assert [each.tool for each in read_answer(steered)] == [each.tool for each in mark.route(probe)]
    assert str(unpacked) not in (tmp_path / "seen").read_text()


def test_a_profile_without_a_command_gets_a_next_step(unpacked, profile):
    result = start(unpacked, [], profile=str(profile))
    assert result.returncode == 2
    assert "loromark init -- COMMAND" in result.stderr
