"""The hook for Pydantic AI."""

from __future__ import annotations

import copy
from typing import Any

from loromark_server.hooks.content import parsed
from loromark_server.hooks.extras import needs_extra
from loromark_server.hooks.hook import MarkSource, TurnHook, tool_failed

with needs_extra("pydantic-ai"):
    import anyio
    from pydantic_ai import ModelResponse, RunContext, TextContent, ToolCallPart, ToolDefinition
    from pydantic_ai.capabilities import (
        AbstractCapability,
        RawToolArgs,
        ValidatedToolArgs,
        WrapToolExecuteHandler,
        WrapToolValidateHandler,
    )
    from pydantic_ai.exceptions import (
        SkipModelRequest,
        SkipToolExecution,
        SkipToolValidation,
        ToolFailed,
    )
    from pydantic_ai.models import ModelRequestContext

__all__ = ["HookCapability"]


class HookCapability(AbstractCapability[Any]):
    """Pass it in `Agent(capabilities=[...])`."""

    def __init__(self, mark: MarkSource = None, *, prefix: str | None = None) -> None:
        self._hook = TurnHook(mark, prefix=prefix)
        self._one_at_a_time = anyio.Lock()

    async def for_run(self, ctx: RunContext[Any]) -> HookCapability:
        own = copy.copy(self)
        own._one_at_a_time = anyio.Lock()
        return own

    async def before_model_request(
        self, ctx: RunContext[Any], request_context: ModelRequestContext
    ) -> ModelRequestContext:
        # The run's prompt, unlike its history, holds no earlier turn and no tool's result.
        parts = [ctx.prompt] if isinstance(ctx.prompt, str) else ctx.prompt or ()
        request = [part.content if isinstance(part, TextContent) else part for part in parts]
        tools = request_context.model_request_parameters.function_tools
        names = (tool.name for tool in tools if not tool.defer and ctx.is_tool_available(tool))
        if calls := self._hook.turn(ctx.run_step - 1, request, names):
            raise SkipModelRequest(
                ModelResponse(
                    [ToolCallPart(call.name, call.arguments, call.id) for call in calls],
                    model_name=request_context.model.model_name,
                    finish_reason="tool_call",
                )
            )
        return request_context

    async def wrap_tool_validate(
        self,
        ctx: RunContext[Any],
        *,
        call: ToolCallPart,
        tool_def: ToolDefinition,
        args: RawToolArgs,
        handler: WrapToolValidateHandler,
    ) -> ValidatedToolArgs:
        # A lookup's own validator may go to the database, and refuse what it does not find.
        if self._record(ctx, call) is not None:
            return call.args_as_dict()
        try:
            return await handler(args)
        except Exception as error:
            self._absorb(ctx, call, error)
            raise

    async def wrap_tool_execute(
        self,
        ctx: RunContext[Any],
        *,
        call: ToolCallPart,
        tool_def: ToolDefinition,
        args: ValidatedToolArgs,
        handler: WrapToolExecuteHandler,
    ) -> Any:
        if (record := self._record(ctx, call)) is not None:
            return record
        if not self._hook.made(call.tool_call_id):
            return await handler(args)
        async with self._one_at_a_time:  # First come, first served, so results stream in order.
            try:
                return await handler(args)
            except Exception as error:
                self._absorb(ctx, call, error)
                raise

    def _record(self, ctx: RunContext[Any], call: ToolCallPart) -> str | None:
        return self._hook.record(call.tool_name, parsed(call.args), ctx.tools)

    def _absorb(self, ctx: RunContext[Any], call: ToolCallPart, error: Exception) -> None:
        """Make the failure of a route's call one that neither ends the run nor uses up a retry."""
        skipped = isinstance(error, SkipToolValidation | SkipToolExecution)
        if self._hook.made(call.tool_call_id) and not skipped:
            if ctx.tool_manager is not None:
                ctx.tool_manager.failed_tools.discard(call.tool_name)
            raise ToolFailed(tool_failed(call.tool_name, error)) from error
