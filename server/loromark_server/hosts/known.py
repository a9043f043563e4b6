"""The hosts: where each keeps its servers, and how it starts one."""

import os
import sys
from pathlib import Path
from typing import Literal, NamedTuple

from loromark_server.hosts.files.syntax import JSONC, TOML, Syntax

_BRACED_VARIABLE = r"\$\{([^{}]+)\}"


class Host(NamedTuple):
    name: str
    title: str
    project_files: tuple[str, ...] = ()
    tables: tuple[tuple[str, ...], ...] = (("mcpServers",),)
    syntax: Syntax = JSONC
    url_key: str = "url"
    headers_key: str = "headers"
    # The variables that the host expands in an entry. The name is in the last group that matched.
    variable: str | None = None
    # What a server inherits: everything, only the basics and the shell's PATH, or not even that.
    inherits: Literal["everything", "path", "basics"] = "path"
    # Started from a dock or a menu, so the shell's PATH may be missing.
    desktop: bool = True


HOSTS = {
    host.name: host
    for host in (
        Host("claude-desktop", "Claude Desktop", inherits="basics"),
        Host(
            "claude-code",
            "Claude Code",
            (".mcp.json",),
            variable=_BRACED_VARIABLE,
            inherits="everything",
            desktop=False,
        ),
        Host("cursor", "Cursor", (".cursor/mcp.json",), variable=_BRACED_VARIABLE),
        Host(
            "vscode",
            "VS Code",
            (".vscode/mcp.json", ".mcp.json"),
            tables=(("servers",), ("mcpServers",), ("mcp", "servers")),
            variable=_BRACED_VARIABLE,
        ),
        Host("windsurf", "Windsurf", url_key="serverUrl", variable=_BRACED_VARIABLE),
        Host(
            "codex",
            "Codex CLI",
            (".codex/config.toml",),
            tables=(("mcp_servers",),),
            syntax=TOML,
            headers_key="http_headers",
            desktop=False,
        ),
        Host(
            "gemini",
            "Gemini CLI",
            (".gemini/settings.json",),
            url_key="httpUrl",
            variable=_BRACED_VARIABLE + r"|\$([A-Za-z_]\w*)",
            inherits="everything",
            desktop=False,
        ),
        Host("zed", "Zed", (".zed/settings.json",), tables=(("context_servers",),)),
    )
}


def user_files(host: Host, platform: str = sys.platform) -> list[Path]:
    """Where the host may keep the user's own servers. The file that it prefers comes first."""
    home = Path.home()
    windows = platform == "win32"
    roaming = _folder("APPDATA", home / "AppData/Roaming")
    xdg = _folder("XDG_CONFIG_HOME", home / ".config")
    dot_config = roaming if windows else xdg
    apps = home / "Library/Application Support" if platform == "darwin" else dot_config
    # The Microsoft Store's Claude Desktop reads a private copy of %APPDATA%.
    packages = _folder("LOCALAPPDATA", home / "AppData/Local") / "Packages"
    from_store = sorted(packages.glob("Claude_*/LocalCache/Roaming")) if windows else []
    return {
        "claude-desktop": [
            each / "Claude/claude_desktop_config.json" for each in (*from_store, apps)
        ],
        "claude-code": [_folder("CLAUDE_CONFIG_DIR", home) / ".claude.json"],
        "cursor": [home / ".cursor/mcp.json"],
        "vscode": [apps / "Code/User/mcp.json", home / ".copilot/mcp-config.json"],
        "windsurf": [
            home / ".codeium/windsurf/mcp_config.json",
            dot_config / "devin/mcp_config.json",
        ],
        "codex": [_folder("CODEX_HOME", home / ".codex") / "config.toml"],
        "gemini": [home / ".gemini/settings.json"],
        "zed": [roaming / "Zed/settings.json" if windows else xdg / "zed/settings.json"],
    }[host.name]


def _folder(variable: str, default: Path) -> Path:
    return Path(os.environ.get(variable) or default).absolute()
