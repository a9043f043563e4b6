"""The table of hosts. `host.Host` explains the fields."""

from pathlib import Path

from loromark_server.hosts.files.syntax import TOML, YAML
from loromark_server.hosts.host import Folders, Form, Host, Liberty

_BRACED = r"\$\{([^{}]+)\}"
_LENIENT: tuple[Liberty, ...] = ("a byte-order mark", "comments", "trailing commas")


def _claude_desktop_files(at: Folders) -> list[Path]:
    # The Microsoft Store's Claude Desktop reads a private copy of %APPDATA%.
    packages = at.variable("LOCALAPPDATA", at.home / "AppData/Local") / "Packages"
    from_store = sorted(packages.glob("Claude_*/LocalCache/Roaming")) if at.windows else []
    return [each / "Claude/claude_desktop_config.json" for each in (*from_store, at.apps)]


def _vscode_user_folder(at: Folders) -> Path:
    usual = at.variable("VSCODE_APPDATA", at.apps) / "Code"
    return next((each / "user-data" for each in at.if_set("VSCODE_PORTABLE")), usual) / "User"


def _zed_files(at: Folders) -> list[Path]:
    if at.windows:
        return [at.roaming / "Zed/settings.json"]
    config = at.home / ".config" if at.macos else at.variable("FLATPAK_XDG_CONFIG_HOME", at.xdg)
    return [config / "zed/settings.json"]


def _cline_files(at: Folders) -> list[Path]:
    name = "settings/cline_mcp_settings.json"
    data = at.variable("CLINE_DATA_DIR", at.variable("CLINE_DIR", at.home / ".cline") / "data")
    shared = at.variable("CLINE_MCP_SETTINGS_PATH", data / name)
    # Cline copies its older file once, and reads it no more.
    older = _vscode_user_folder(at) / "globalStorage/saoudrizwan.claude-dev" / name
    return [shared] if shared.exists() else [shared, older]


def _opencode_files(*folders: Path) -> list[Path]:
    return [folder / name for folder in folders for name in ("opencode.jsonc", "opencode.json")]


def _goose_files(at: Folders) -> list[Path]:
    usual = at.roaming / "Block/goose/config" if at.windows else at.xdg / "goose"
    return [next((each / "config" for each in at.if_set("GOOSE_PATH_ROOT")), usual) / "config.yaml"]


_TABLE = (
    Host("claude-desktop", "Claude Desktop", _claude_desktop_files, inherits="basics"),
    Host(
        "claude-code",
        "Claude Code",
        user_files=lambda at: [at.variable("CLAUDE_CONFIG_DIR", at.home) / ".claude.json"],
        project_files=(".mcp.json",),
        liberties=("a byte-order mark",),
        local_scopes="projects",
        variable=_BRACED,
        inherits="everything",
        desktop=False,
    ),
    Host(
        "cursor",
        "Cursor",
        user_files=lambda at: [at.home / ".cursor/mcp.json"],
        project_files=(".cursor/mcp.json",),
        liberties=("comments", "trailing commas"),
        variable=_BRACED,
        reference="${env:%s}",
    ),
    Host(
        "vscode",
        "VS Code",
        user_files=lambda at: [
            _vscode_user_folder(at) / "mcp.json",
            at.variable("COPILOT_HOME", at.home / ".copilot") / "mcp-config.json",
        ],
        project_files=(".vscode/mcp.json", ".mcp.json"),
        liberties=_LENIENT,
        tables=(("servers",), ("mcpServers",), ("mcp", "servers")),
        variable=_BRACED,
        expands_tilde=True,
        inherits="everything",
    ),
    Host(
        "windsurf",
        "Devin Desktop (Windsurf)",
        user_files=lambda at: [
            at.config / "devin/mcp_config.json",
            at.home / ".codeium/windsurf/mcp_config.json",
        ],
        project_files=(".devin/mcp_config.local.json", ".devin/mcp_config.json"),
        aliases=("devin",),
        liberties=("comments",),
        form=Form(untyped_url="serverUrl", remote_only=("transport",)),
        variable=_BRACED,
        reference="${env:%s}",
    ),
    Host(
        "codex",
        "Codex CLI",
        user_files=lambda at: [at.variable("CODEX_HOME", at.home / ".codex") / "config.toml"],
        project_files=(".codex/config.toml",),
        projects=lambda at: at.repository or at.upwards[:1],
        syntax=TOML,
        liberties=_LENIENT,
        tables=(("mcp_servers",),),
        merges=True,
        form=Form(headers="http_headers", forwarded="env_vars"),
        also_passes=(
            *("LC_ALL", "TZ", "CODEX_CA_CERTIFICATE", "SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"),
            *("CURL_CA_BUNDLE", "NODE_EXTRA_CA_CERTS", "GIT_SSL_CAINFO", "CARGO_HTTP_CAINFO"),
            *("PIP_CERT", "BUNDLE_SSL_CA_CERT", "npm_config_cafile", "NPM_CONFIG_CAFILE"),
        ),
        desktop=False,
    ),
    Host(
        "gemini",
        "Gemini CLI",
        user_files=lambda at: [at.variable("GEMINI_CLI_HOME", at.home) / ".gemini/settings.json"],
        project_files=(".gemini/settings.json",),
        overriding_files=lambda at: [
            at.variable(
                "GEMINI_CLI_SYSTEM_SETTINGS_PATH",
                at.for_all_users / ("GeminiCli" if at.macos else "gemini-cli") / "settings.json",
            )
        ],
        projects=lambda at: at.upwards[:1],
        liberties=("comments",),
        form=Form(untyped_url="httpUrl"),
        variable=_BRACED + r"|\$([A-Za-z_]\w*)",
        reference="${%s}",
        inherits="everything",
        # Names like a secret's, and URLs with a password. It also knows some tokens by their look.
        withholds=(
            r"(?i)^(?!GEMINI_CLI_|GIT_CONFIG_)[^=]*"
            r"(TOKEN|SECRET|PASSW(OR)?D|KEY|AUTH|CRED(ENTIAL|S)|PRIVATE|CERT)"
            r"|^((AZURE_)?CLIENT_ID|DB_URI|DATABASE_URL|CONNECTION_STRING|AWS_DEFAULT_REGION"
            r"|AZURE_TENANT_ID|GOOGLE_CLOUD_(PROJECT|ACCOUNT)|FIREBASE_PROJECT_ID"
            r"|SLACK_WEBHOOK_URL|TWILIO_ACCOUNT_SID)="
            r"|(https?|ftp|smtp)://[^:\s]+:[^@\s]+@"
        ),
        desktop=False,
    ),
    Host(
        "zed",
        "Zed",
        _zed_files,
        project_files=(".zed/settings.json",),
        liberties=("comments", "trailing commas"),
        tables=(("context_servers",),),
        form=Form(nested=("command", "path")),
        inherits="everything",
    ),
    # Its editor extension hands on less than its command line, and is the one described.
    Host(
        "cline",
        "Cline",
        _cline_files,
        form=Form(
            remote_type="streamableHttp",
            nested=("transport", "command"),
            remote_only=("transportType",),
        ),
        variable=r"\$\{(env:[^{}]+)\}",
        reference="${env:%s}",
    ),
    Host(
        "opencode",
        "opencode",
        user_files=lambda at: [
            *at.if_set("OPENCODE_CONFIG"),
            *_opencode_files(at.xdg / "opencode"),
            at.xdg / "opencode/config.json",
        ],
        project_files=(
            *(".opencode/opencode.jsonc", ".opencode/opencode.json"),
            *("opencode.jsonc", "opencode.json"),
        ),
        overriding_files=lambda at: _opencode_files(
            *at.if_set("OPENCODE_CONFIG_DIR"),
            at.home / ".opencode",
            *(each / ".opencode" for each in reversed(at.repository or at.upwards)),
        ),
        projects=lambda at: at.repository or at.upwards,
        liberties=_LENIENT,
        tables=(("mcp",), ("mcp", "servers")),
        merges=True,
        form=Form(
            args=None,
            env="environment",
            local_type="local",
            remote_type="remote",
            remote_only=("oauth",),
        ),
        variable=r"\{((?:env|file):[^{}]+)\}",
        inherits="everything",
        desktop=False,
    ),
    Host(
        "goose",
        "Goose",
        _goose_files,
        syntax=YAML,
        liberties=_LENIENT,
        tables=(("extensions",),),
        form=Form("cmd", env="envs", url="uri", remote_type="streamable_http", stored="env_keys"),
        inherits="everything",
    ),
)

HOSTS = {name: host for host in _TABLE for name in (host.name, *host.aliases)}
