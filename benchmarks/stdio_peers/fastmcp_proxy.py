"""fastmcp's proxy in its quickest form on stdio: one upstream session, kept open for all calls."""

import asyncio
import logging
import os
import sys

import fastmcp
from fastmcp.client.transports import StdioTransport
from fastmcp.server import create_proxy


async def main() -> None:
    logging.disable(logging.INFO)
    transport = StdioTransport(sys.argv[1], sys.argv[2:], env=dict(os.environ))
    async with fastmcp.Client(transport, mode="legacy") as client:
        await create_proxy(client).run_async(show_banner=False)


asyncio.run(main())
