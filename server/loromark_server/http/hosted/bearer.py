"""The token that locks the hosted bridge."""

from __future__ import annotations

import hashlib
import hmac
import os
import re

from loromark import InputError
from loromark_server.http.wire.caller import RefusalError
from loromark_server.http.wire.head import Head

HEADER = "Authorization"

_SCHEME = re.compile(r"bearer +", re.IGNORECASE)


class BearerLock:
    def __init__(self, token: str) -> None:
        self._digest = _digest(token)

    @classmethod
    def from_environment(cls, variable: str) -> BearerLock:
        """The variable is removed, so that the upstream does not inherit it."""
        token = os.environ.get(variable, "").strip()
        # The name is not repeated: it may be the token, given by mistake.
        if not token:
            raise InputError(
                "--bearer-env names a variable that is not set",
                "export the token, and give the variable's name without the $",
            )
        del os.environ[variable]
        if scheme := _SCHEME.match(token):
            token = token[scheme.end() :]
        if not re.fullmatch(r"[!-~]+", token):
            raise InputError(
                "the bearer token holds a space, a control character or one that is not ASCII",
                "make one with `openssl rand -hex 32`",
            )
        return cls(token)

    def check(self, request: Head) -> None:
        sent = request.text(HEADER) or ""
        scheme = _SCHEME.match(sent)
        if scheme and hmac.compare_digest(_digest(sent[scheme.end() :]), self._digest):
            return
        challenge = b'Bearer error="invalid_token"' if scheme else b"Bearer"  # RFC 6750, 3.1.
        reason = f"this server needs its token in the header '{HEADER}: Bearer TOKEN'"
        raise RefusalError(401, reason, headers={b"WWW-Authenticate": challenge})


def _digest(token: str) -> bytes:
    """Digests are all of one length, so comparing them does not show the token's."""
    return hashlib.sha256(token.encode()).digest()
