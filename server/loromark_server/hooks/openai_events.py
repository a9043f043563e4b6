"""A turn's calls as the events that a streamed response of the Responses API would have."""

import time
from collections.abc import AsyncIterator, Sequence
from itertools import count

from agents.items import TResponseStreamEvent
from agents.models.fake_id import FAKE_RESPONSES_ID
from openai.types.responses import (
    Response,
    ResponseCompletedEvent,
    ResponseCreatedEvent,
    ResponseFunctionCallArgumentsDeltaEvent,
    ResponseFunctionToolCall,
    ResponseOutputItemAddedEvent,
    ResponseOutputItemDoneEvent,
)


async def stream_events(
    calls: Sequence[ResponseFunctionToolCall], model: str
) -> AsyncIterator[TResponseStreamEvent]:
    """The same events that the SDK makes from a Chat Completions stream."""
    numbers = count()
    response = Response(
        id=FAKE_RESPONSES_ID,
        object="response",
        created_at=time.time(),
        model=model,
        output=[],
        parallel_tool_calls=True,
        tool_choice="auto",
        tools=[],
    )
    yield ResponseCreatedEvent(
        type="response.created", response=response, sequence_number=next(numbers)
    )
    for index, call in enumerate(calls):
        yield ResponseOutputItemAddedEvent(
            type="response.output_item.added",
            item=call.model_copy(update={"arguments": ""}),
            output_index=index,
            sequence_number=next(numbers),
        )
        yield ResponseFunctionCallArgumentsDeltaEvent(
            type="response.function_call_arguments.delta",
            delta=call.arguments,
            item_id=FAKE_RESPONSES_ID,
            output_index=index,
            sequence_number=next(numbers),
        )
        yield ResponseOutputItemDoneEvent(
            type="response.output_item.done",
            item=call,
            output_index=index,
            sequence_number=next(numbers),
        )
    yield ResponseCompletedEvent(
        type="response.completed",
        response=response.model_copy(update={"output": [*calls], "status": "completed"}),
        sequence_number=next(numbers),
    )
