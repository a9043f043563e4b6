"""Real gateways in front of a marked and an unmarked server, probed with no flags."""

import json
import logging
import os
import shutil
import socket
import subprocess
import warnings
from dataclasses import replace

import pytest

from loromark import Lookup, Mark
from tests.support.marks import save_mark, seeded_mark
from tests.support.programs import ROOT, free_port
from tests.verifier.targets import shop
from tests.verifier.targets.agent import SHOP
from tests.verifier.targets.conftest import CATALOGUE, MESSAGE, wrapped
from tests.verifier.targets.serving import eventually


@pytest.fixture(scope="module")
def profile(tmp_path_factory):
    """As `init` makes it: with a lookup, and the descriptions of the harmless tools."""
    mark = seeded_mark(CATALOGUE, message=MESSAGE, lookups=[Lookup("search", "topic")])
    epoch = replace(
        mark.current, descriptions={name: shop.DESCRIPTIONS[name] for name in shop.TOOLS}
    )
    described = Mark(mark.profile._replace(epochs=(epoch,)), mark.keys)
    return save_mark(described, tmp_path_factory.mktemp("owner"))


def called(log):
    messages = map(json.loads, log.read_text().splitlines())
    return {each["params"]["name"] for each in messages if each.get("method") == "tools/call"}


def transforms(set_up):
    from fastmcp.server.transforms import ToolTransform, search
    from fastmcp.tools.tool_transform import ArgTransformConfig, ToolTransformConfig

    if set_up == "renamed tools":
        names = {name: f"op_{n}" for n, name in enumerate(reversed(shop.DESCRIPTIONS))}
        return [ToolTransform({old: ToolTransformConfig(name=new) for old, new in names.items()})]
    if set_up == "renamed arguments":
        renamed = ToolTransformConfig(arguments={"topic": ArgTransformConfig(name="about")})
        return [ToolTransform(dict.fromkeys(shop.DESCRIPTIONS, renamed))]
    if set_up == "search":
        return [search.BM25SearchTransform()]
    if set_up == "renamed, behind a search by pattern in Markdown":
        markdown = search.serialize_tools_for_output_markdown
        hiding = search.RegexSearchTransform(search_result_serializer=markdown)
        return [*transforms("renamed tools"), hiding]
    return []


@pytest.mark.parametrize(
    "set_up",
    [
        "defaults",
        "renamed tools",
        "renamed arguments",
        "search",
        "renamed, behind a search by pattern in Markdown",
    ],
)
def test_fastmcps_proxy(probe, serve, profile, tmp_path, monkeypatch, set_up):
    with warnings.catch_warnings(action="ignore"):
        fastmcp = pytest.importorskip("fastmcp.server")
    from fastmcp.client.transports import StdioTransport

    def url(command):
        backend = StdioTransport(command[0], list(map(str, command[1:])), log_file=tmp_path / "err")
        proxy = fastmcp.create_proxy(backend)
        for transform in transforms(set_up):
            proxy.add_transform(transform)
        return serve(lambda _: proxy.http_app()).url + "/mcp"

    monkeypatch.setattr(logging.getLogger("fastmcp"), "handlers", [logging.NullHandler()])
    log = tmp_path / "log"
    marked = url(wrapped(profile, *SHOP, log))
    probe("--url", marked).assert_verified()
    probe("--url", marked, "--carrier", "reference").assert_verified()
    result = probe("--url", url([*SHOP, log]))
    assert result.code == 1, result.err
    assert "no such topic" in result.out + result.err
    assert called(log) == {"search"}


@pytest.fixture(scope="module")
def mcpo(profile, tmp_path_factory):
    """One mcpo with both servers. It needs mcp 1, so it lives in the environment that has that."""
    places = os.pathsep.join((str(ROOT / ".ci" / "envs" / "mcp1" / "bin"), os.environ["PATH"]))
    program = shutil.which("mcpo", path=places) or pytest.skip("mcpo is not installed")
    folder, port = tmp_path_factory.mktemp("mcpo"), free_port()
    plain = [*SHOP, str(folder / "log")]
    commands = {"plain": plain, "marked": wrapped(profile, *plain)}
    servers = {name: {"command": words[0], "args": words[1:]} for name, words in commands.items()}
    (folder / "servers.json").write_text(json.dumps({"mcpServers": servers}))
    command = [program, "--host", "127.0.0.1", "--port", str(port), "--config", "servers.json"]

    def listens():
        assert process.poll() is None
        with socket.socket() as client:
            return client.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            eventually(listens)
            yield f"http://127.0.0.1:{port}", folder / "log"
        finally:
            process.terminate()


@pytest.mark.parametrize("path", ["", "/marked", "/marked/docs", "/marked/openapi.json"])
def test_mcpo_around_a_marked_server(probe, mcpo, path):
    url, log = mcpo
    probe("--openapi", url + path).assert_verified()
    assert called(log) <= {"search"}


def test_a_route_is_read_from_the_body_of_mcpos_500(probe, mcpo):
    probe("--openapi", f"{mcpo[0]}/marked", "--carrier", "reference").assert_verified()


@pytest.mark.parametrize("catalogue", [CATALOGUE, []], ids=["catalogue", "lookup alone"])
def test_mcpo_around_an_unmarked_server(probe, mcpo, tmp_path, catalogue):
    url, log = mcpo
    mark = seeded_mark(catalogue, lookups=[Lookup("search", "topic")])
    result = probe("--openapi", f"{url}/plain", profile=save_mark(mark, tmp_path))
    assert result.code == 1, result.err
    assert "no such topic" in result.out + result.err
    assert called(log) == {"search"}
