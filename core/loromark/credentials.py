"""Credentials are named by a hash or by an environment variable, and never stored."""

import os
import re
from collections.abc import Iterable, Mapping

from loromark.errors import InputError
from loromark.printable import printable
from loromark.scheme import prf

_VARIABLE = r"\$\{(\w+)\}"
_HEADER_NAME = r"[!#$%&'*+.^_`|~0-9A-Za-z-]+"


def credential_hash(mark_id: str, credential: str) -> str:
    """The same for `Bearer abc` and `abc`, and different from one mark to the next."""
    secret = re.sub(r"(?i)^bearer\s+", "", credential.strip())
    return prf.digest("credential", mark_id.encode(), secret.encode(errors="surrogatepass")).hex()


def parse_headers(lines: Iterable[str]) -> dict[str, str]:
    """Read `--header 'Name: value'` options."""
    headers = {}
    for line in lines:
        name, colon, value = line.partition(":")
        if not colon or not re.fullmatch(_HEADER_NAME, name.strip()):
            raise InputError(
                "a --header is not of the form 'Name: value'",
                "for example: --header 'Authorization: Bearer ${API_TOKEN}'",
            )
        headers[name.strip()] = value.strip()
    return headers


def names_a_variable(value: str) -> bool:
    return re.search(_VARIABLE, value) is not None


def expand_headers(headers: Mapping[str, str]) -> dict[str, str]:
    """Fill each ${NAME} from the environment."""
    return {name: _expand(name, value) for name, value in headers.items()}


def _expand(header: str, template: str) -> str:
    try:
        value = re.sub(_VARIABLE, lambda found: os.environ[found[1]], template).strip()
    except KeyError as error:
        raise InputError(
            f"the header {printable(header)} needs ${error.args[0]}, which is not set",
            "set that environment variable",
        ) from None
    if not value.isprintable():
        raise InputError(
            f"the header {printable(header)} holds a line break or a control character",
            "check the variable that fills it",
        )
    return value
