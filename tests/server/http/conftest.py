import pytest

from tests.server.http.marks import shop_mark, with_licensees
from tests.server.http.services import PLAIN_SERVER, SDK_SERVER, Service
from tests.server.http.sockets import Client, Upstream
from tests.support.marks import save_mark
from tests.support.programs import LOROMARK


@pytest.fixture(scope="session")
def mark():
    return with_licensees(shop_mark(), acme="key-of-acme")


@pytest.fixture(scope="session")
def profile(mark, tmp_path_factory):
    return save_mark(mark, tmp_path_factory.mktemp("mark"))


@pytest.fixture(scope="session")
def serve(profile):
    """The start of a `loromark serve` command line."""
    return [*LOROMARK, "serve", "--profile", profile]


@pytest.fixture(scope="session")
def plain_server():
    with Service(*PLAIN_SERVER, 0) as service:
        yield service


@pytest.fixture(scope="session")
def sdk_server():
    with Service(*SDK_SERVER, 0) as service:
        yield service


@pytest.fixture(scope="session")
def played_upstream():
    with Upstream() as upstream:
        yield upstream


@pytest.fixture(scope="session")
def proxy(serve, played_upstream):
    """The reverse proxy in front of `upstream`."""
    with Service(*serve, "--http", 0, "--url", played_upstream.url) as service:
        yield service


@pytest.fixture
def upstream(played_upstream):
    yield played_upstream
    played_upstream.hang_up()


@pytest.fixture
def client(proxy, upstream):
    with Client(proxy.port) as connection:
        yield connection
