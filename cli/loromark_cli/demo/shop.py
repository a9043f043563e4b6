"""The owner's tool server: a tea shop's back office. It knows nothing of loromark."""

from __future__ import annotations

import zlib

from loromark_cli.demo.wire import Json, serve, text_result

_ITEMS = ["tea", "coffee", "cocoa", "honey", "mugs", "kettles", "filters", "biscuits", "jam"]
_CITIES = ["Oslo", "Lima", "Cairo", "Kyoto", "Perth", "Quito", "Turin", "Accra"]
_MONTHS = ["January", "February", "March", "April", "May", "June", "July", "August"]
_STATES = ["late", "open", "paid", "packed", "shipped", "returned", "held", "lost"]
_HANDBOOK = ["Opening hours", "How to brew tea", "Returns and refunds", "Packing a parcel"]

# Each tool's description, its one argument, and the values that this takes (None: any text).
_READING_TOOLS: dict[str, tuple[str, str, list[str] | None]] = {
    "search": ("Pages of the handbook that match.", "query", None),
    "stock": ("Units of an item in stock.", "item", _ITEMS),
    "price": ("An item's price in cents.", "item", _ITEMS),
    "reviews": ("Reviews of an item.", "item", _ITEMS),
    "orders": ("Orders in one state.", "state", _STATES),
    "sales": ("Sales in one month.", "month", _MONTHS),
    "shipping": ("Hours that a parcel takes to a city.", "city", _CITIES),
    "stores": ("Stores in a city.", "city", _CITIES),
}


def _tool(name: str, description: str, argument: str, values: list[str] | None) -> Json:
    schema = {"type": "string", "enum": values} if values else {"type": "string"}
    return {
        "name": name,
        "description": description,
        "inputSchema": {"type": "object", "properties": {argument: schema}, "required": [argument]},
        "annotations": {"readOnlyHint": name in _READING_TOOLS},
    }


def _call(name: str, arguments: Json) -> Json:
    subject = ", ".join(map(str, arguments.values()))
    if name == "search":
        pages = [f'Page: "{title}"' for title in _HANDBOOK if subject.lower() in title.lower()]
        return text_result("\n".join(pages) or "No page matches.")
    figure = zlib.crc32(f"{name} {subject}".encode()) % 500  # Made up, but the same each time.
    return text_result(f"{name} for {subject}: {figure}")


if __name__ == "__main__":
    tools = [_tool(name, *rest) for name, rest in _READING_TOOLS.items()]
    serve("shop", [*tools, _tool("refund", "Refund an order.", "order", None)], _call)
