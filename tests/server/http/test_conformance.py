"""The official server suite, against our own upstream directly and then through loromark."""

import subprocess

import pytest

from tests.server.http.services import PLAIN_SERVER, Service
from tests.support.programs import node_file


@pytest.fixture
def summary_for(tmp_path):
    node = node_file("node/bin/node")  # The suite needs Node 22.
    suite = node_file("@modelcontextprotocol/conformance/dist/index.js")

    def run(url):
        command = [node, suite, "server", "--url", url]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout.strip().splitlines()[-1]

    return run


WHOLE = "Total: 40 passed, 0 failed"


def test_the_upstream_passes_directly(summary_for, plain_server):
    assert summary_for(plain_server.url) == WHOLE


def test_it_passes_through_the_reverse_proxy(summary_for, plain_server, serve):
    with Service(*serve, "--http", 0, "--url", plain_server.url) as proxy:
        assert summary_for(proxy.url) == WHOLE


def test_it_passes_on_stdio_behind_the_bridge(summary_for, serve):
    with Service(*serve, "--http", 0, "--", *PLAIN_SERVER) as bridge:
        assert summary_for(bridge.url) == WHOLE
