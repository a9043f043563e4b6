"""MCP servers behind real authorization servers: FastMCP's for people, Authlib's for clients."""

import warnings
from types import SimpleNamespace

import pytest
from starlette.responses import JSONResponse

from tests.verifier.targets import shop

CLIENT_ID, CLIENT_SECRET = "referee", "correct-horse-battery"


def _shop(tools, auth):
    """It repeats the caller's token, as a careless server might."""
    from fastmcp import FastMCP
    from fastmcp.server.dependencies import get_access_token

    server = FastMCP("shop", auth=auth)

    def offer(name):
        @server.tool(name=name, annotations={"readOnlyHint": True}, output_schema=None)
        def tool(topic: str) -> str:
            result = tools.request("tools/call", name=name, arguments={"topic": topic})
            return f"{result['content'][0]['text']}\nServed to {get_access_token().token}"

    for name in shop.TOOLS:
        offer(name)
    return server


def with_browser_sign_in(tools, url, issued):
    with warnings.catch_warnings(action="ignore"):
        memory = pytest.importorskip("fastmcp.server.auth.providers.in_memory")
    from mcp.server.auth.settings import ClientRegistrationOptions

    options = ClientRegistrationOptions(enabled=True)
    provider = memory.InMemoryOAuthProvider(base_url=url, client_registration_options=options)
    provider.access_tokens = issued
    return _shop(tools, provider).http_app()


def with_client_credentials(tools, url, issued, issuer=None):
    with warnings.catch_warnings(action="ignore"):
        oauth = pytest.importorskip("authlib.oauth2.rfc6749")
        auth = pytest.importorskip("fastmcp.server.auth")
    from authlib.common.security import generate_token
    from authlib.oauth2.rfc6749.requests import BasicOAuth2Payload
    from authlib.oauth2.rfc6750 import BearerTokenGenerator

    issuer = issuer or url
    client = SimpleNamespace(
        check_client_secret=CLIENT_SECRET.__eq__,
        check_endpoint_auth_method=lambda method, endpoint: True,
        check_grant_type="client_credentials".__eq__,
        get_allowed_scope=lambda scope: scope or "",
    )

    class Authority(oauth.AuthorizationServer):
        def query_client(self, client_id):
            return client if client_id == CLIENT_ID else None

        def save_token(self, token, request):
            issued[token["access_token"]] = token

        def create_oauth2_request(self, request):
            return request

        def send_signal(self, name, *args, **kwargs):
            pass

        def handle_response(self, status, body, headers):
            return JSONResponse(body, status, dict(headers))

    class Verifier(auth.TokenVerifier):
        async def verify_token(self, token):
            known = auth.AccessToken(token=token, client_id=CLIENT_ID, scopes=[])
            return known if token in issued else None

    authority = Authority()
    authority.register_grant(oauth.ClientCredentialsGrant)
    authority.register_token_generator(
        "default", BearerTokenGenerator(lambda **_: generate_token())
    )
    server = _shop(tools, auth.RemoteAuthProvider(Verifier(), [issuer], url))

    @server.custom_route("/.well-known/oauth-authorization-server", ["GET"])
    async def metadata(request):
        return JSONResponse({"issuer": issuer, "token_endpoint": f"{issuer}/token"})

    @server.custom_route("/token", ["POST"])
    async def token(request):
        class Request(oauth.OAuth2Request):
            form = property(lambda self: self.payload.data)

        posted = Request("POST", str(request.url), headers=request.headers)
        posted.payload = BasicOAuth2Payload(dict(await request.form()))
        return authority.create_token_response(posted)

    return server.http_app()
