"""Starts an upstream and makes the trial calls that a survey asks for."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import anyio

from loromark import Behavior, UnreachableError
from loromark.credentials import expand_headers
from loromark.profile import Upstream
from loromark_common import processes
from loromark_server.setup.cataloguing.survey import Finding, Survey
from loromark_server.setup.cataloguing.tools import Tool, read_tools
from loromark_server.setup.marking import Contact
from loromark_verifier.targets.mcp.connection import connect, list_tools, reach
from loromark_verifier.targets.mcp.sign_in import SignIn
from loromark_verifier.targets.redaction import command_secrets, request_secrets

if TYPE_CHECKING:
    from mcp import Client

START_SECONDS = 30  # npx or uvx may have to fetch the server first.
TRIAL_SECONDS = 4  # Some frameworks give a call only five.
SURVEY_SECONDS = 45
# An upstream that has left this many tools unanswered, and answered none, is out of order.
_MAX_SILENT_TOOLS = 3


def contact(
    upstream: Upstream, environment: Mapping[str, str] | None = None, sign_in: SignIn | None = None
) -> Contact:
    """A command gets `environment`, or else ours, less what would lead it to our key."""
    inherited = processes.environment(environment)
    url = upstream.url or ""
    return Contact(
        upstream,
        inherited,
        [*command_secrets(upstream.command, {}), *request_secrets(url, {})],
        list(request_secrets(url, expand_headers(upstream.headers))) if url else [],
        lambda begin: anyio.run(survey_upstream, upstream, inherited, begin, sign_in),
    )


async def listing_of(client: Client) -> list[dict[str, Any]]:
    """The upstream's tools as they are on the wire."""
    return [tool.model_dump(by_alias=True, exclude_none=True) for tool in await list_tools(client)]


async def survey_upstream(
    upstream: Upstream,
    environment: Mapping[str, str] | None,
    begin: Callable[[list[Tool]], Survey],
    sign_in: SignIn | None = None,
) -> list[Finding]:
    """After a call that hangs or kills the upstream, the survey goes on with a fresh one."""
    survey: Survey | None = None
    answered, silences, deadline = False, [], 0.0
    while survey is None or (survey.next() and time.monotonic() < deadline):
        behavior, peer = None, reach(upstream, environment, sign_in=sign_in)
        try:
            async with connect(upstream, timeout=START_SECONDS, peer=peer) as client:
                if survey is None:
                    survey = begin(read_tools(await listing_of(client)))
                    deadline = time.monotonic() + SURVEY_SECONDS
                while time.monotonic() < deadline and (behavior := survey.next()):
                    survey.record(behavior, await _call(client, behavior))
                    answered, behavior = True, None
        except UnreachableError as error:
            if survey is None or behavior is None:
                raise
            survey.abandon(behavior, error.fact)
            silences.append(f"{behavior.tool}: {error.fact}")
            if not answered and (len(silences) == _MAX_SILENT_TOOLS or not survey.next()):
                fact = f"the upstream answered no tool call ({silences[-1]})"
                raise UnreachableError(fact, error.hint) from None
    return survey.findings()


async def _call(client: Client, behavior: Behavior) -> dict[str, Any]:
    from mcp.shared.exceptions import ConnectionClosedError, MCPError

    try:
        with anyio.fail_after(TRIAL_SECONDS):
            result = await client.call_tool(behavior.tool, behavior.arguments)
    except TimeoutError:
        raise UnreachableError(
            f"takes more than {TRIAL_SECONDS} s", "check that its tools work by themselves"
        ) from None
    except ConnectionClosedError:
        raise
    except MCPError as refusal:
        return {"isError": True, "content": [{"type": "text", "text": refusal.message}]}
    return result.model_dump(mode="json", by_alias=True, exclude_none=True)
