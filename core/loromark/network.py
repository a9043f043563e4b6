"""The environment variables that say how a machine reaches the network."""

import os

_PROXIES = ("HTTPS_PROXY", "HTTP_PROXY", "ALL_PROXY", "NO_PROXY")
# Node and Codex trust these authorities besides the system's, so a server may rely on them.
_EXTRA_CA_VARIABLES = ("NODE_EXTRA_CA_CERTS", "CODEX_CA_CERTIFICATE")

NETWORK_VARIABLES = (
    *_PROXIES,
    *map(str.lower, _PROXIES),
    *("SSL_CERT_FILE", "SSL_CERT_DIR", *_EXTRA_CA_VARIABLES),
)


def extra_ca_files() -> list[str]:
    """A file that is missing is passed over, as Node does."""
    paths = (os.environ.get(name, "") for name in _EXTRA_CA_VARIABLES)
    return [path for path in paths if os.path.isfile(path)]
