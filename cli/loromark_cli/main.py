"""Parses the command line, runs one command, and turns errors into messages and exit codes."""

from __future__ import annotations

import argparse
import errno
import importlib
import os
import sys
from collections.abc import Sequence
from functools import partial
from typing import Any, NoReturn

import loromark
from loromark.errors import InputError, LoromarkError, first_cause
from loromark_cli import CLOSED_PIPE, INTERRUPTED, OWN_FAULT, options
from loromark_cli.views import output

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

# Only the chosen command is imported, so that `serve` starts quickly.
COMMANDS = {
    "demo": "see the whole idea run, with no set-up",
    "init": "make a profile and a key for an MCP server",
    "serve": "run the MCP server with the mark around it",
    "install": "wrap a server that Claude Desktop or another host already has",
    "uninstall": "give a host its unwrapped server back",
    "doctor": "check the key, the catalogue and the wrapped server",
    "sightings": "list the probes that reached your server",
    "trigger": "make a probe to send by hand",
    "probe": "send probes to a live suspect and give a verdict",
    "verify": "give a verdict on saved or pasted traces",
    "trace": "show the tool calls that can be read from a file",
    "simulate": "rehearse a reseller's edits on your own mark",
    "certificate": "write a signed, public commitment to the mark",
    "audit": "check a bundle of evidence as a third party",
    "licensee": "give each customer a copy that can be told apart",
    "key": "export, rotate, disclose or recover keys",
}


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # argparse formats each argument as it is added, and would import shutil for the width.
        unfitted = partial(argparse.RawDescriptionHelpFormatter, width=80)
        self._fitted = settings.pop("formatter_class", argparse.HelpFormatter)
        super().__init__(formatter_class=unfitted, **settings)

    def format_help(self) -> str:
        self.formatter_class = self._fitted
        return super().format_help()

    def error(self, message: str) -> NoReturn:
        raise InputError(message, f"see `{self.prog} --help`")


def main(argv: Sequence[str] | None = None) -> int:
    try:
        code = _dispatch(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except SystemExit as request:
        if not request.code:  # After --help, or a request to stop serving.
            raise
        code = _report(request.__context__ or request)  # rich asks for 1 on a closed pipe.
    except BaseException as error:
        code = _report(first_cause(error))
    output.settle_streams()
    return code


def command_name(words: list[str]) -> str | None:
    return _take_command_name(words)[0]


def _dispatch(words: list[str]) -> int:
    output.prepare_streams()
    name, words = _take_command_name(words)
    if name is None:
        return _overview(words)
    module = importlib.import_module(f"loromark_cli.commands.{name}")
    parser = Parser(
        prog=f"loromark {name}",
        description=module.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    module.configure(parser)
    options.add_mark_options(parser)
    command: list[str] = []
    takes_command = getattr(module, "TAKES_COMMAND", False)
    if takes_command and "--" in words:
        words, command = words[: words.index("--")], words[words.index("--") + 1 :]
    parser.set_defaults(command=command, profile=None, key=None)
    args, strays = parser.parse_known_args(words)
    if strays:
        # Only the first is quoted, and no value: it may be a credential.
        stray = strays[0].partition("=")[0]
        if takes_command and not stray.startswith("-"):
            raise InputError(f"unexpected `{stray}`", "put the server's command after --")
        parser.error(f"unexpected `{stray}`")
    code: int = module.run(args)
    return code


def _take_command_name(words: list[str]) -> tuple[str | None, list[str]]:
    place = 0
    while place < len(words) and words[place].partition("=")[0] in ("--profile", "--key"):
        place += 1 if "=" in words[place] else 2
    if place < len(words) and words[place] in COMMANDS:
        return words[place], words[:place] + words[place + 1 :]
    return None, words[place:]


def _overview(words: list[str]) -> int:
    if words[:1] == ["--version"]:
        print(f"loromark {loromark.__version__}")
        return 0
    if words and words[0] not in ("-h", "--help", "help"):
        import difflib

        close = difflib.get_close_matches(words[0], COMMANDS, 1)
        hint = f"did you mean `loromark {close[0]}`?" if close else "see `loromark --help`"
        raise InputError(f"there is no command `{words[0]}`", hint)
    listing = "\n".join(f"  {name:<12} {summary}" for name, summary in COMMANDS.items())
    print(
        "usage: loromark COMMAND [--profile FILE] [--key FILE] ...\n\n"
        "Prove that a service is a repackaged copy of your agent.\n\n"
        f"{listing}\n\n"
        "`loromark COMMAND --help` explains one. Exit codes: 0 done or verified, 1 not verified,\n"
        "2 bad usage or input, 3 target unreachable, 70 a fault in loromark."
    )
    return 0 if words else InputError.exit_code


def _report(error: BaseException) -> int:
    if isinstance(error, KeyboardInterrupt):
        return INTERRUPTED
    if isinstance(error, BrokenPipeError):
        return CLOSED_PIPE
    if isinstance(error, OSError) and error.errno in _NO_ROOM:
        fact = f"cannot write the output: {error.strerror}; this is not a verdict"
        error = InputError(fact, "free some space, or write it elsewhere")
    if isinstance(error, LoromarkError):
        output.show_error(error.fact, error.hint)
        return error.exit_code
    if os.environ.get("LOROMARK_DEBUG"):
        import traceback

        output.note("".join(traceback.format_exception(error)).rstrip())
    if isinstance(error, MemoryError):
        output.show_error("loromark ran out of memory; this is not a verdict", "allow it more")
        return OWN_FAULT
    # The exception's text is left out: it may quote a credential or a suspect.
    output.show_error(
        f"loromark failed with an unexpected {type(error).__name__}; this is not a verdict",
        "please report it; LOROMARK_DEBUG=1 shows the traceback",
    )
    return OWN_FAULT
