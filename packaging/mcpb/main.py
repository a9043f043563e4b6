"""The bundle's entry point: `loromark serve` for the profile that the user chose."""

import os
import re
import sys
from pathlib import Path

import loromark
from loromark.storage import loading
from loromark_cli.main import main
from loromark_cli.views import output

_SETTING = r"""(\w+)=(?:"([^"]*)"|'([^']*)'|(\S*))"""


def prepare_environment() -> None:
    """Undo what `uv run` did, or an upstream that starts with `python` would get the bundle's."""
    os.environ.pop("VIRTUAL_ENV", None)
    own = Path(sys.executable).parent
    os.environ["PATH"] = os.pathsep.join(each for each in os.get_exec_path() if Path(each) != own)
    for name, *value in re.findall(_SETTING, os.environ.pop("LOROMARK_BUNDLE_ENV", "")):
        os.environ[name] = "".join(value)


def serve(profile: str) -> int:
    try:
        upstream = loading.read_mark(profile, None).profile.upstream
        if upstream is None or upstream.url:
            raise loromark.InputError(
                f"the bundle starts a profile's own command, and {profile} has none",
                "make one with `loromark init -- COMMAND...`; for a URL, put "
                "`loromark serve --profile FILE` into claude_desktop_config.json instead",
            )
    except loromark.InputError as error:
        output.show_error(error.fact, error.hint)
        return error.exit_code
    return main(["serve", "--profile", profile])


if __name__ == "__main__":
    prepare_environment()
    raise SystemExit(serve(sys.argv[1]))
