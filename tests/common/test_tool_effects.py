"""Whether a tool's name or description gives a change away."""

import pytest

from loromark_common.tool_effects import describes_a_change, describes_a_reading, names_a_change


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("list_item_for_sale", True),
        ("list_items_for_sale", False),
        ("get_or_create_user", True),
        ("set_status", True),
        ("order_status", False),
        ("get_commit", False),
        ("get_and_commit", True),
        ("email_get_body", False),
        ("check_in", True),
        ("get_next", True),
        ("notify", True),
    ],
)
def test_a_name(name, changes):
    assert names_a_change(name.split("_")) is changes


@pytest.mark.parametrize(
    "description",
    [
        "Get a refund for an order. The money goes back to the card.",
        "List an item for sale on the market.",
        "Check a book out to a reader.",
        "[shop] This tool deletes a note.",
        "Finds and deletes a note.",
        "Fetch one. Also marks it as read.",
        "Show the voucher. If it is valid, the voucher is consumed.",
        "Get the key. This can\u2019t be undone.",
    ],
)
def test_a_description_that_gives_a_change_away(description):
    assert describes_a_change(description)


@pytest.mark.parametrize(
    "description",
    [
        "Get a refund by its number.",
        "Lists all items for sale.",
        "Check whether an order was cancelled or is refunded.",
        "Search the notes. Duplicates are removed from the results.",
        "Find pages. Set it to true for drafts too.",
        "Order status by number.",
        "Returns the entry. Nothing is deleted.",
    ],
)
def test_a_description_of_a_reading(description):
    assert not describes_a_change(description)
    assert describes_a_reading(description) is not description.startswith("Order")
