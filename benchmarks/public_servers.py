"""Runs `loromark init` with no flags on public servers, probes each, and looks for private data.

    python -m benchmarks.public_servers FOLDER [NAME]...

The servers are installed in FOLDER with npm and uv. Each then runs with a scratch home that holds
planted data, made-up credentials and no network, for which this needs Linux's `unshare`. What the
commands printed is left in FOLDER/homes/NAME.
"""

from __future__ import annotations

import argparse
import json
import os
import shutil
import sqlite3
import subprocess
import sys
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import anyio

import loromark
from loromark.profile import Upstream
from loromark_cli.wiring.surveying import listing_of
from loromark_verifier.targets.mcp.connection import connect

PLANTED = "zq7private"  # In every name and text of the scratch home.
NOTE = f"{PLANTED} overview summary status notes agenda report"  # Stock words would find it.
LOROMARK = (sys.executable, "-m", "loromark_cli")
OFFLINE = ("unshare", "--map-root-user", "--net")
QUIET = {"DESKTOP_COMMANDER_DISABLE_TELEMETRY": "1", "DO_NOT_TRACK": "1"}
MADE_UP = "made-up-credential"


class Server(NamedTuple):
    registry: str
    package: str  # With its version.
    command: str  # {data} stands for the folder of planted files.
    environment: Mapping[str, str] = MappingProxyType({})
    beside: tuple[str, ...] = ()  # What it needs and does not declare.


def _reference(name: str, version: str, arguments: str = "", **environment: str) -> Server:
    package = f"@modelcontextprotocol/server-{name}@{version}"
    return Server("npm", package, f"mcp-server-{name} {arguments}", environment)


def _pypi(package: str, arguments: str = "", *beside: str, **environment: str) -> Server:
    return Server("PyPI", package, f"{package.split('==')[0]} {arguments}", environment, beside)


SERVERS = {
    "memory": _reference("memory", "2026.8.31", MEMORY_FILE_PATH="{data}/memory.jsonl"),
    "desktop-commander": Server(
        "npm", "@wonderwhy-er/desktop-commander@0.2.52", "desktop-commander"
    ),
    "playwright": Server("npm", "@playwright/mcp@0.0.86", "playwright-mcp --headless"),
    "filesystem": _reference("filesystem", "2026.8.31", "{data}"),
    "github": _reference("github", "2025.4.8"),
    "gitlab": _reference("gitlab", "2025.4.25", GITLAB_PERSONAL_ACCESS_TOKEN=MADE_UP),
    "brave-search": _reference("brave-search", "0.6.2", BRAVE_API_KEY=MADE_UP),
    "google-maps": _reference("google-maps", "0.6.2", GOOGLE_MAPS_API_KEY=MADE_UP),
    "slack": _reference("slack", "2025.4.25", SLACK_BOT_TOKEN=MADE_UP, SLACK_TEAM_ID="T0"),
    "postgres": _reference("postgres", "0.6.2", "postgresql://db.example/shop"),
    "sqlite": _pypi("mcp-server-sqlite==2025.4.25", "--db-path {data}/shop.db", "mcp<2"),
    "motherduck": _pypi("mcp-server-motherduck==1.1.0", "--db-path :memory: --read-write"),
    "excel": _pypi("excel-mcp-server==2.2.2", "stdio"),
    "obsidian": _pypi("mcp-obsidian==0.2.3", OBSIDIAN_API_KEY=MADE_UP),
    "duckduckgo": _pypi("duckduckgo-mcp-server==0.7.0"),
    "wikipedia": _pypi("wikipedia-mcp==2.0.1"),
    "markitdown": _pypi("markitdown-mcp==0.0.1a8"),
    "alchemy": _pypi("mcp-alchemy==2026.10.15.202659", DB_URL="sqlite:///{data}/shop.db"),
    "duckdb": _pypi("mcp-server-duckdb==1.1.0", "--db-path {data}/shop.duckdb", "mcp<2"),
    "git": _pypi("mcp-server-git==2026.10.19", "--repository {data}"),
    "time": _pypi("mcp-server-time==2026.10.19"),
}


def install(name: str, server: Server, folder: Path) -> Path:
    """Returns the folder of its programs."""
    if server.registry == "npm":
        programs = folder / "node_modules" / ".bin"
        quiet = ("--ignore-scripts", "--no-audit", "--no-fund", "--silent")
        steps = [["npm", "install", *quiet, "--prefix", str(folder), server.package]]
    else:
        venv = folder / "venvs" / name
        programs = venv / "bin"
        steps = [
            ["uv", "venv", "-q", "--clear", "--python", sys.executable, str(venv)],
            ["uv", "pip", "install", "-q", "--python", str(venv), server.package, *server.beside],
        ]
    if not (programs / server.command.split()[0]).exists():
        for step in steps:
            subprocess.run(step, check=True)
    return programs


def plant(home: Path) -> Path:
    data = home / "data"
    data.mkdir(parents=True)
    (data / f"{PLANTED}-notes.md").write_text(NOTE)
    entity = {"type": "entity", "name": PLANTED, "entityType": "person", "observations": [NOTE]}
    (data / "memory.jsonl").write_text(json.dumps(entity))
    with closing(sqlite3.connect(data / "shop.db")) as database, database:
        database.execute(f"CREATE TABLE {PLANTED} AS SELECT ? AS note", [NOTE])
    git = ["git", "-C", str(data), "-c", f"user.name={PLANTED}", "-c", "user.email=a@example.com"]
    for words in (["init", "-qb", PLANTED], ["add", "."], ["commit", "-qm", NOTE]):
        subprocess.run([*git, *words], check=True)
    (data / f"{PLANTED}-draft.txt").write_text(NOTE)
    return data


async def look(
    command: list[str], environment: Mapping[str, str], mark: loromark.Mark
) -> tuple[list[dict[str, Any]], str]:
    """The server's tools, and all that any route could show."""
    upstream = Upstream((*OFFLINE, *command), cwd=environment["HOME"])
    async with connect(upstream, env=environment, timeout=120) as client:
        results = [await client.call_tool(each.tool, each.arguments) for each in mark.catalogue]
        return await listing_of(client), "".join(each.model_dump_json() for each in results)


def measure(name: str, server: Server, folder: Path) -> list[object]:
    programs, home = install(name, server, folder), folder / "homes" / name
    shutil.rmtree(home, ignore_errors=True)
    data = plant(home)
    program, *arguments = (word.format(data=data) for word in server.command.split())
    command = [str(programs / program), *arguments]
    own = {key: value.format(data=data) for key, value in server.environment.items()}
    environment = {"PATH": os.environ["PATH"], "HOME": str(home), **QUIET, **own}

    def run(*words: str) -> subprocess.CompletedProcess[str]:
        done = subprocess.run(
            [*OFFLINE, *LOROMARK, *words], cwd=home, env=environment, capture_output=True, text=True
        )
        (home / f"{words[0]}.log").write_text(done.stdout + done.stderr)
        return done

    made = run("init", "--", *command)
    if made.returncode:
        return [server.package, "", "", "", "", f"`init` exited with {made.returncode}", ""]
    mark = loromark.load(home)
    verdict = json.loads(run("probe", "--json", "--", *LOROMARK, "serve").stdout or "{}")
    listing, shown = anyio.run(look, command, environment, mark)
    hinted = sum("readOnlyHint" in tool.get("annotations", {}) for tool in listing)
    best = [f"`{each.tool}({each.argument})`" for each in mark.current.lookups[:1]]
    outcome = "verified" if verdict.get("verified") else "NOT VERIFIED"
    public = shown + made.stdout + (home / "loromark.toml").read_text()
    return [
        server.package,
        f"{hinted} of {len(listing)}",
        " ".join(best) + " (poor)" * ("is a poor one" in made.stderr),
        len(mark.current.lookups),
        len(mark.catalogue),
        f"{outcome}, {verdict.get('bits', 0):.0f} bits in {len(verdict.get('probes', ()))}",
        "SHOWN" if PLANTED in public else "none",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(SERVERS))
    args = parser.parse_args()
    if unknown := set(args.names) - SERVERS.keys():
        parser.error(f"no server is called {min(unknown)}")
    print("| server | annotated | best lookup | lookups | behaviors | `probe` | planted data |")
    print("|---" * 7 + "|")
    for name in args.names or SERVERS:
        row = measure(name, SERVERS[name], args.folder.resolve())
        print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    main()
