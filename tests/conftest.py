import os
import shutil

import pytest
from hypothesis import settings

from loromark import machine

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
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


@pytest.fixture(scope="session")
def anyio_backend():
    return "asyncio"
