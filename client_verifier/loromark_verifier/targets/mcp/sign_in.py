"""Signs in to an MCP server with the SDK's OAuth client. Tokens live only in this process."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import httpx2

from loromark import InputError, LoromarkError, UnreachableError
from loromark.printable import printable
from loromark_common.routing import Router
from loromark_verifier.targets.mcp import browser
from loromark_verifier.targets.patience import Patience
from loromark_verifier.targets.redaction import Redactor
from loromark_verifier.targets.web.customer import origin, parse_url

if TYPE_CHECKING:
    from mcp.client.oauth import Challenge, OAuthError, ServerSettings, UserAuth

_CLIENT_NAME = "MCP client"  # The suspect sees it, and must not learn that this is a probe.


class Registration(NamedTuple):
    """With a secret, the client signs in by itself. Otherwise a person does, in a browser."""

    client_id: str | None = None
    secret: str | None = None
    issuer: str | None = None
    scopes: Sequence[str] | None = None

    def __repr__(self) -> str:
        return f"<Registration {self.client_id}>"


class SignIn:
    """Nothing happens until the server answers 401. Then one sign-in serves every connection."""

    def __init__(self, tell: Callable[[str], None], registration: Registration) -> None:
        self.identity = tuple(part for part in registration[:3] if part)
        self.secrets = {registration.secret} if registration.secret else set()  # Tokens join them.
        self.auth: UserAuth | None = None
        self.patience = Patience()
        self._tell = tell
        self._registration = registration

    async def begin(self, url: httpx2.URL, response: httpx2.Response) -> UserAuth | None:
        """The way to sign in, if the server that sent this 401 offers OAuth."""
        from mcp.client.oauth import Challenge, OAuthError, OAuthSteps, ServerSettings, StepContext

        context = StepContext(
            server_url=str(url),
            settings=ServerSettings(issuer=self._registration.issuer),
            challenge=Challenge.from_response(response, str(url)),
            http_client_factory=_http_client,
        )
        try:
            found = await OAuthSteps().discover(context)
        except OAuthError:
            assert context.challenge is not None
            if self.identity or context.challenge.resource_metadata_url:
                raise
            return None
        issuer = found.authorization_server.issuer
        scopes = context.challenge.scopes if context.challenge else ()
        try:
            self.auth = self._auth(str(url), self._settings(url, issuer, scopes or found.scopes))
        except ValueError as error:  # The SDK refuses settings that it cannot use.
            raise OAuthError(str(error).partition("\n")[0]) from None
        return self.auth

    async def note_tokens(self) -> None:
        if self.auth and (tokens := await self.auth.get_tokens()):
            client_secret = tokens.client.client_secret if tokens.client else None
            found = (tokens.access_token, tokens.refresh_token, tokens.extra.get("id_token"))
            self.secrets.update(each for each in (*found, client_secret) if isinstance(each, str))

    def explain(self, error: OAuthError, name: str, redact: Redactor) -> LoromarkError:
        from mcp.client.oauth import OAuthUnavailableError, PreRegistrationRequiredError

        words = redact.quote(": ".join(filter(None, (str(error), error.description))))
        fact = f"cannot sign in to {name}: {words}"
        if isinstance(error, OAuthUnavailableError):
            return UnreachableError(fact, "try again later")
        if isinstance(error, PreRegistrationRequiredError):
            return InputError(fact, "register a client there, and give it with --client-id")
        if self._registration.secret:
            return InputError(fact, "check --client-id, --client-secret-env and --scope")
        return InputError(fact, "try again, or give a token with --header 'Authorization: ...'")

    def _settings(self, url: httpx2.URL, issuer: str, suggested: Sequence[str]) -> ServerSettings:
        from mcp.client.oauth import RegisteredClient, ServerSettings, client_credentials

        client_id, secret, confirmed, scopes = self._registration
        if client_id is None:
            return ServerSettings(issuer=confirmed, scopes=scopes)
        # A server could name any issuer, and so be sent a secret that is not meant for it.
        if secret and not confirmed and parse_url(issuer).host != url.host:
            raise InputError(
                f"{origin(url)} wants the client's secret sent to {printable(issuer, 200)}",
                "if that is where the client is registered, confirm it with --issuer URL",
            )
        client = RegisteredClient(issuer=issuer, client_id=client_id, client_secret=secret)
        if secret:
            return ServerSettings(
                client=client, grant=client_credentials, scopes=scopes or suggested
            )
        return ServerSettings(client=client, scopes=scopes)

    def _auth(self, url: str, settings: ServerSettings) -> UserAuth:
        from mcp.client.oauth import InMemoryOAuthStore, OAuthApp, authorize_in_browser

        async def open_url(start: str) -> None:
            await browser.lead_through(start, self._tell)

        async def authorize(auth: UserAuth, challenge: Challenge | None) -> None:
            with self.patience.paused():
                await authorize_in_browser(auth, challenge, open_url=open_url)
            self._tell("Signed in.")

        app = OAuthApp(
            _CLIENT_NAME,
            store=InMemoryOAuthStore(),
            authorization_handler=authorize,
            server_settings={url: settings},
            http_client_factory=_http_client,
        )
        return app.auth(url, user_id="local")


def _http_client() -> httpx2.AsyncClient:
    return httpx2.AsyncClient(transport=Router())
