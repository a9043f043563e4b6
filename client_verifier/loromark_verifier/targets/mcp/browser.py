"""Leads a person to a sign-in page and back, with a browser on this machine or on another."""

from __future__ import annotations

import contextlib
import os
import select
import subprocess
import sys
import threading
from collections.abc import AsyncIterator, Callable

import anyio
import httpx2

from loromark_common import processes
from loromark_common.routing import Router

_POLL_SECONDS = 0.1


async def lead_through(start: str, tell: Callable[[str], None]) -> None:
    """`start` is on the SDK's loopback listener, which cancels this once it has the code."""
    async with httpx2.AsyncClient(transport=Router()) as client:
        link = (await client.get(start)).headers["location"]
        tell(
            f"The server asks you to sign in. Open this link:\n\n{link}\n\n"
            "If the browser is on another machine, it ends on a page that does not load."
            " Paste that page's address here."
        )
        _open_browser(start)
        async for line in _typed_lines():
            # Whatever host was pasted, the code goes only to our own listener.
            with contextlib.suppress(httpx2.HTTPError, httpx2.InvalidURL):
                callback = httpx2.URL(start).copy_with(raw_path=httpx2.URL(line).raw_path)
                if (await client.get(callback)).is_success:
                    return
            tell("That is not the address that this sign-in ended on. Paste the whole of it.")


def _open_browser(url: str) -> None:
    # With no screen, Python would start a text browser in our terminal.
    screens = ("BROWSER", "DISPLAY", "WAYLAND_DISPLAY")
    if sys.platform == "linux" and not any(map(os.environ.get, screens)):
        return

    def run() -> None:
        # In a process of its own, so that nothing it prints joins our output.
        command, quiet = [sys.executable, "-I", "-m", "webbrowser", url], subprocess.DEVNULL
        with contextlib.suppress(OSError):
            subprocess.call(
                command, stdin=quiet, stdout=quiet, stderr=quiet, env=processes.environment()
            )

    threading.Thread(target=run, daemon=True).start()


async def _typed_lines() -> AsyncIterator[str]:
    """It never blocks, so that no read is left waiting for the answer to a later prompt."""
    line = b""
    with contextlib.suppress(OSError, ValueError):  # There is no standard input.
        while True:
            byte = _next_byte()
            if byte is None:
                await anyio.sleep(_POLL_SECONDS)
            elif byte not in b"\r\n":
                line += byte
                await anyio.lowlevel.checkpoint()
            elif line.strip():
                yield line.decode(errors="replace").strip()
                line = b""
            elif not byte:
                return


def _next_byte() -> bytes | None:
    if sys.platform == "win32":
        import msvcrt

        return msvcrt.getche() if msvcrt.kbhit() else None
    ready, _, _ = select.select([sys.stdin], [], [], 0)
    return os.read(sys.stdin.fileno(), 1) if ready else None
