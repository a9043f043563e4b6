"""fastmcp's proxy in its quick forms. Its default, a connection for each call, is far slower."""

import logging
import sys

import fastmcp
import uvloop
from fastmcp.server import create_proxy
from fastmcp.server.providers.proxy import FastMCPProxy, StatefulProxyClient


async def main(port: str, url: str, form: str, mode: str) -> None:
    logging.disable(logging.WARNING)
    listen = {"transport": "http", "host": "127.0.0.1", "port": int(port), "show_banner": False}
    if form == "stateful":
        await FastMCPProxy(client_factory=StatefulProxyClient(url).new_stateful).run_async(**listen)
    else:
        async with fastmcp.Client(url, mode=mode) as client:
            await create_proxy(client).run_async(**listen)


uvloop.run(main(*sys.argv[1:]))
