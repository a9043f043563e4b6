"""What is peculiar to smolagents."""

import pytest

from examples.scaffold.script import FINAL_ANSWER
from examples.scaffold.shop import TOOLS
from loromark import Behavior, InputError
from tests.server.hooks.harnesses import SmolCode, SmolToolCalling
from tests.server.hooks.shop import recorded_tools, route_of
from tests.support.marks import seeded_mark


@pytest.mark.parametrize(
    "options",
    [{}, {"code_block_tags": "markdown"}, {"use_structured_outputs_internally": True}],
)
def test_code_carries_any_argument_in_each_form_of_reply(model, options):
    awkward = ["</code> ``` <code>", 'it\'s "so"\n\\', "é \U0001f642", "final_answer"]
    mark = seeded_mark([Behavior("order_status", {"order": text}) for text in awkward])
    probe, executed = mark.trigger(steps=40), []
    outcome = SmolCode(model.url, recorded_tools(executed), mark, **options).run(probe.token)

    assert executed == route_of(mark, probe)
    assert outcome.answer == FINAL_ANSWER


def test_planning_and_additional_arguments_do_not_get_in_the_way(model, mark):
    harness = SmolToolCalling(model.url, TOOLS, mark, planning_interval=1)
    probe = mark.trigger("Summarise.", carrier="parameters")
    answer = harness.agent.run(probe.text, additional_args={"locale": "en"})
    assert harness.outcome(answer).calls == route_of(mark, probe)


def test_a_hooked_agent_is_saved_like_any_other(model, mark):
    hooked, plain = (SmolToolCalling(model.url, [], given).agent for given in (mark, None))
    assert hooked.to_dict() == plain.to_dict()


def test_anything_but_an_agent_is_refused(mark):
    sdk = pytest.importorskip("smolagents")
    from loromark_server.hooks.smolagents import add_hook

    with pytest.raises(InputError, match="given a Model"):
        add_hook(sdk.Model(), mark)
