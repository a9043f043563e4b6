import math
import os
import shutil
import time
from random import Random
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from loromark import machine

# A date that stays the same for years. It lies ahead, and not so far that a server doubts it.
_SPAN = 10**8  # About three years, in seconds.
ROUND_FUTURE = math.ceil(time.time() / _SPAN + 0.1) * _SPAN

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failure")


def _fail_if_skipped(config, report):
    if report.skipped and config.getoption("--no-skips"):
        report.outcome = "failed"
        report.longrepr = f"skipped, which --no-skips forbids: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _fail_if_skipped(item.config, (yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _fail_if_skipped(collector.config, (yield))


@pytest.fixture(autouse=True, scope="session")
def private_environment(tmp_path_factory):
    """Keep the developer's own mark and folders out of every test and its child processes."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("LOROMARK_")]:
            patch.delenv(name)
        for name in ("XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME"):
            patch.setenv(name, str(tmp_path_factory.mktemp("home")))
        yield


@pytest.fixture(autouse=True)
def no_remembered_disclosures(private_environment):
    """Seeded marks share their keys, so what one test discloses must not reach the next."""
    remembered = machine.state_folder() / "disclosed"
    yield
    shutil.rmtree(remembered, ignore_errors=True)


@pytest.fixture(autouse=True, scope="session")
def same_examples_in_any_order():
    """Hypothesis also draws the constants of whichever of our modules earlier tests imported."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(providers, "_get_local_constants", providers.Constants)
        yield


@pytest.fixture
def seeded_runs(request, monkeypatch):
    """This process makes the same keys and probes each time, and they steer a real server.

    For a test that holds only for most routes or receipts. The probes are dated after any
    disclosure, so no audit accepts them.
    """
    seeded_os = SimpleNamespace(**vars(os) | {"urandom": Random(request.node.name).randbytes})
    monkeypatch.setattr("loromark.run.os", seeded_os)
    monkeypatch.setattr("loromark.storage.store.os", seeded_os)
    monkeypatch.setattr("loromark.run.time", SimpleNamespace(time=lambda: ROUND_FUTURE))


@pytest.fixture(scope="session")
def anyio_backend():
    return "asyncio"
