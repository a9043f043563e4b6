"""Takes a tool call to its result, also where it runs as a task or asks for input on the way."""

from __future__ import annotations

import contextlib
import json
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal

import mcp_types as types
from mcp import Client, MCPError
from mcp.client.extension import ClaimContext, ClientExtension, ResultClaim
from mcp.client.session import ClientSession
from mcp_types.version import MODERN_PROTOCOL_VERSIONS
from pydantic import BaseModel, ConfigDict

from loromark_common.json_paths import member
from loromark_verifier.targets import conversation
from loromark_verifier.targets.documents import Document
from loromark_verifier.targets.patience import poll_pause
from loromark_verifier.targets.redaction import Redactor
from loromark_verifier.targets.target import Recording
from loromark_verifier.targets.tools import harm, schemas
from loromark_verifier.targets.tools.asking import Result
from loromark_verifier.targets.tools.offer import Offer

_LOG_LEVEL_KEY = "io.modelcontextprotocol/logLevel"


class _AnyResult(BaseModel):
    model_config = ConfigDict(extra="allow")


class _TaskRequest(types.Request[Document, str]):
    name_param: ClassVar[str | None] = "taskId"


class _Task(types.Result):
    model_config = ConfigDict(extra="allow")

    result_type: Literal["task"]
    task_id: str


class Caller(ClientExtension):
    """Tasks are an extension from 2026-07-28 on, and a part of the protocol in 2025-11-25."""

    identifier = "io.modelcontextprotocol/tasks"

    def __init__(self, redact: Redactor) -> None:
        self.recording = Recording()  # Of the probe that is under way.
        self._redact = redact
        self._meta: Document = {}
        self._declined: str | None = None

    def claims(self) -> Sequence[ResultClaim[Any]]:
        return [ResultClaim(result_type="task", model=_Task, resolve=self._finish_task)]

    @property
    def client_options(self) -> Document:
        forms_only = types.ElicitationCapability()
        return {
            "extensions": [self],
            "elicitation_callback": self._elicited,
            "elicitation_capabilities": forms_only,
        }

    async def listen(self, client: Client) -> None:
        """Ask for log notifications, which may show an agent's calls."""
        if client.protocol_version in MODERN_PROTOCOL_VERSIONS:
            self._meta = {_LOG_LEVEL_KEY: "debug"}
        elif client.server_capabilities.logging is not None:
            with warnings.catch_warnings(action="ignore"), contextlib.suppress(MCPError):
                await client.set_logging_level("debug")  # Deprecated with the old revisions.

    async def call(
        self, client: Client, tools: Sequence[types.Tool], name: str, arguments: Mapping[str, Any]
    ) -> Result:
        self._declined = None
        as_task = client.protocol_version not in MODERN_PROTOCOL_VERSIONS and any(
            is_task_only(tool) for tool in tools if tool.name == name
        )
        try:
            if as_task:
                result = await self._run_old_task(client.session, name, arguments)
            else:
                options: Document = {"meta": self._meta or None, "progress_callback": _ignore}
                result = await client.call_tool(name, dict(arguments), **options)
        except MCPError as error:
            if type(error) is not MCPError:  # The connection or the session is lost.
                raise
            return self._failure(error)
        if self._declined is not None:
            raise conversation.still_asking(self._declined, self.recording, self._redact)
        text = "\n".join(block.text for block in result.content if block.type == "text")
        if not text and result.structured_content is not None:
            text = json.dumps(result.structured_content)
        return Result(text, "error" if result.is_error else "done")

    def _failure(self, error: MCPError) -> Result:
        recording = self.recording
        # Where HTTP turned the request down, the SDK's message may say no more than that.
        words = recording.complaint or error.message
        refused = error.code == types.INVALID_PARAMS or recording.outcome == "blocked"
        return Result(words, "refused" if refused else "failed")

    async def _run_old_task(
        self, session: ClientSession, name: str, arguments: Mapping[str, Any]
    ) -> types.CallToolResult:
        params = types.CallToolRequestParams(
            name=name, arguments=dict(arguments), task=types.TaskMetadata()
        )
        request = types.CallToolRequest(params=params)
        created = await session.send_request(request, _AnyResult, progress_callback=_ignore)
        reply = created.model_dump()
        if isinstance(task_id := member(reply, "task", "taskId"), str):
            await self._poll(session, task_id)
            # It waits for the end, and meanwhile delivers the task's questions.
            reply = await self._request(session, "tasks/result", task_id)
        return types.CallToolResult.model_validate(reply)

    async def _finish_task(self, created: _Task, context: ClaimContext) -> types.CallToolResult:
        session, task_id = context.session, created.task_id
        task = await self._poll(session, task_id)
        answered: Document = {}
        while task.get("status") == "input_required":
            asked = task.get("inputRequests")
            new = {
                key: self._answer(member(request, "params"))
                for key, request in (asked.items() if isinstance(asked, dict) else ())
                if key not in answered
            }
            if new:
                await self._request(session, "tasks/update", task_id, inputResponses=new)
            answered |= new
            await poll_pause()
            task = await self._poll(session, task_id)
        if task.get("status") != "completed":
            words = member(task, "error", "message") or task.get("statusMessage")
            raise MCPError(types.INTERNAL_ERROR, f"the task is {task.get('status')}: {words}")
        return types.CallToolResult.model_validate(task.get("result"))

    async def _poll(self, session: ClientSession, task_id: str) -> Document:
        with self.recording.polling():
            while True:
                task = await self._request(session, "tasks/get", task_id)
                if task.get("status") != "working":
                    return task
                await poll_pause(task.get("pollIntervalMs") or task.get("pollInterval"))

    async def _request(
        self, session: ClientSession, method: str, task_id: str, **more: Any
    ) -> Document:
        request = _TaskRequest(method=method, params={"taskId": task_id, **more})
        return (await session.send_request(request, _AnyResult)).model_dump()

    async def _elicited(
        self, context: Any, params: types.ElicitRequestParams
    ) -> types.ElicitResult:
        return types.ElicitResult.model_validate(self._answer(params.model_dump(by_alias=True)))

    def _answer(self, params: Any) -> Document:
        """Fill in a form as one who wants a look-up done, and consent to no change."""
        message, schema = str(member(params, "message")), member(params, "requestedSchema")
        if not isinstance(schema, dict) or harm.mentions_a_change(message):
            self._declined = message
            return {"action": "decline"}
        form = Offer("", message, schema)
        content: Document = {}
        for name in form.required or form.properties:
            each = form.properties.get(name, {})
            if schemas.admits(each, schema, conversation.GO_AHEAD):
                content[name] = conversation.GO_AHEAD
            elif member(each, "type") == "boolean":
                content[name] = not harm.mentions_a_change(f"{name} {member(each, 'description')}")
            elif (value := next(schemas.neutral_values(each, schema), None)) is not None:
                content[name] = value
            elif name in form.required:
                self._declined = message
                return {"action": "decline"}
        return {"action": "accept", "content": content}


def is_task_only(tool: types.Tool) -> bool:
    return tool.execution is not None and tool.execution.task_support == "required"


async def _ignore(progress: float, total: float | None, message: str | None) -> None:
    """Having a callback asks for progress notifications; the log records them."""
