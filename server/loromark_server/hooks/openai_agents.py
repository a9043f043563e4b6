"""The hook for the OpenAI Agents SDK."""

from __future__ import annotations

from collections.abc import AsyncIterator
from typing import Any

from loromark import InputError
from loromark_server.hooks.extras import needs_extra
from loromark_server.hooks.hook import MarkSource, TurnHook

with needs_extra("openai-agents"):
    from agents import (
        Model,
        ModelProvider,
        ModelResponse,
        ModelSettings,
        MultiProvider,
        Tool,
        TResponseInputItem,
        Usage,
    )
    from agents.items import TResponseStreamEvent

    from loromark_server.hooks.openai_events import stream_events
    from loromark_server.hooks.openai_run import current_run

__all__ = ["HookedModel", "HookedProvider"]


class _Wrapper(Model):
    def __init__(self, model: Model, hook: TurnHook) -> None:
        self._wrapped = model
        self._hook = hook

    async def get_response(
        self,
        system_instructions: str | None,
        input: str | list[TResponseInputItem],
        model_settings: ModelSettings,
        tools: list[Tool],
        output_schema: Any,
        handoffs: Any,
        tracing: Any,
        **options: Any,
    ) -> ModelResponse:
        run = current_run()
        if calls := run.take_turn(self._hook, input, tools):
            return ModelResponse(output=[*calls], usage=Usage(), response_id=None)
        # As the runner does: by keyword here, and by position when streaming.
        return await self._wrapped.get_response(
            system_instructions=system_instructions,
            input=run.for_model(input),
            model_settings=model_settings,
            tools=tools,
            output_schema=output_schema,
            handoffs=handoffs,
            tracing=tracing,
            **options,
        )

    def stream_response(
        self,
        system_instructions: str | None,
        input: str | list[TResponseInputItem],
        model_settings: ModelSettings,
        tools: list[Tool],
        *others: Any,
        **options: Any,
    ) -> AsyncIterator[TResponseStreamEvent]:
        run = current_run()
        if calls := run.take_turn(self._hook, input, tools):
            return stream_events(calls, str(getattr(self._wrapped, "model", "")))
        return self._wrapped.stream_response(
            system_instructions, run.for_model(input), model_settings, tools, *others, **options
        )

    def __getattribute__(self, name: str) -> Any:
        # The runner asks a model for its defaults, retry advice, cache keys and more. All of
        # that, including what `Model` has a default for, is the wrapped model's to answer.
        own = name.startswith("__") or name in _OWN_ATTRIBUTES
        return super().__getattribute__(name) if own else getattr(self._wrapped, name)


_OWN_ATTRIBUTES = frozenset({"_wrapped", "_hook", "get_response", "stream_response"})


class HookedModel(_Wrapper):
    """Hooks a `Model` object. Pass it in `Agent(model=...)`."""

    def __init__(self, model: Model, mark: MarkSource = None, *, prefix: str | None = None) -> None:
        if not isinstance(model, Model):
            # The SDK gives a name other default settings than it gives an object.
            raise InputError(
                f"HookedModel wraps a Model object, and was given a {type(model).__name__}",
                "for a model given by name, use RunConfig(model_provider=HookedProvider())",
            )
        super().__init__(model, TurnHook(mark, prefix=prefix))


class HookedProvider(ModelProvider):
    """Hooks every model that is given by name. Pass it in `RunConfig(model_provider=...)`."""

    def __init__(
        self,
        mark: MarkSource = None,
        *,
        provider: ModelProvider | None = None,
        prefix: str | None = None,
    ) -> None:
        self._hook = TurnHook(mark, prefix=prefix)
        self._provider = provider or MultiProvider()

    def get_model(self, model_name: str | None) -> Model:
        return _Wrapper(self._provider.get_model(model_name), self._hook)

    async def aclose(self) -> None:
        await self._provider.aclose()
