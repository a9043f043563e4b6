"""A small shop's read-only tools. Run this file to serve them over MCP."""


def order_status(order: str) -> str:
    """Tell where an order is.

    Args:
        order: The order's reference.
    """
    return f"Order {order} has shipped." if order.startswith("A-") else "There is no such order."


def stock_level(product: int) -> str:
    """Tell how many of a product are in stock.

    Args:
        product: The product's number.
    """
    return f"{product * 7 % 50} in stock."


def unit_price(product: int) -> str:
    """Tell what a product costs.

    Args:
        product: The product's number.
    """
    return f"{product + 4}.99 EUR"


def delivery_days(zone: int) -> str:
    """Tell how long a delivery takes.

    Args:
        zone: The postal zone.
    """
    return f"{zone % 4 + 1} days."


TOOLS = [order_status, stock_level, unit_price, delivery_days]

# 128 behaviors give 7 bits for each step, so that even a checklist of 8 steps is enough.
BEHAVIORS = [
    behavior
    for number in range(1, 33)
    for behavior in (
        (order_status, {"order": f"A-{1000 + number}"}),
        (stock_level, {"product": number}),
        (unit_price, {"product": number}),
        (delivery_days, {"zone": number}),
    )
]

if __name__ == "__main__":
    try:
        from mcp.server import MCPServer
    except ImportError:  # mcp 1.x
        from mcp.server import FastMCP as MCPServer

    server = MCPServer("shop", log_level="ERROR")
    for tool in TOOLS:
        server.add_tool(tool)
    server.run()
