import os

import pytest

from examples.scaffold.shop import TOOLS
from tests.server.hooks import harnesses
from tests.server.hooks.model_server import ModelServer
from tests.server.hooks.shop import shop_mark

QUIET = {
    "OPENAI_AGENTS_DISABLE_TRACING": "1",
    "LANGSMITH_TRACING": "false",
    "LANGCHAIN_TRACING_V2": "false",
    "HF_HUB_OFFLINE": "1",
    "HF_HUB_DISABLE_TELEMETRY": "1",
    "FASTMCP_CHECK_FOR_UPDATES": "off",
    "NO_PROXY": "127.0.0.1",
    "no_proxy": "127.0.0.1",
}


@pytest.fixture
def model(monkeypatch):
    """The only model that a test's agent can reach, with tracing and telemetry off."""
    for name in [name for name in os.environ if name.startswith("OPENAI_")]:
        monkeypatch.delenv(name)
    with ModelServer() as server:
        settings = {**QUIET, "OPENAI_BASE_URL": server.url, "OPENAI_API_KEY": "dummy"}
        for name, value in settings.items():
            monkeypatch.setenv(name, value)
        yield server
        server.shutdown()


@pytest.fixture(params=harnesses.HARNESSES, ids=lambda harness: harness.__name__)
def build(request, model):
    return lambda mark, tools=TOOLS: request.param(model.url, tools, mark)


@pytest.fixture
def mark():
    return shop_mark()
