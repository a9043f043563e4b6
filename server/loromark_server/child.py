"""Starts an upstream's process, and says plainly why when it cannot."""

from __future__ import annotations

import errno
import os
from collections.abc import Sequence
from pathlib import Path

from loromark import UnreachableError
from loromark.printable import printable
from loromark.profile import Upstream
from loromark_common.processes import Process, environment


class Child(Process):
    """An upstream. Its standard error stays ours."""

    def __init__(self, command: Sequence[str], cwd: str | None = None) -> None:
        try:
            super().__init__(command, cwd, environment())
        except (OSError, ValueError) as error:
            raise _not_started(command[0], cwd, error) from None


def anchored(upstream: Upstream, profile: Path) -> Upstream:
    """A profile's `cwd` is relative to the profile."""
    if upstream.cwd is None:
        return upstream
    return upstream._replace(cwd=str(profile.parent / os.path.expanduser(upstream.cwd)))


def _not_started(program: str, cwd: str | None, error: Exception) -> UnreachableError:
    name = printable(program, 200)
    if cwd is not None and not os.path.isdir(cwd):
        return UnreachableError(
            f"the upstream's folder {cwd} does not exist",
            "correct `cwd` under [upstream] in the profile, or give the command after --",
        )
    if getattr(error, "errno", None) != errno.ENOENT:
        return UnreachableError(
            f"cannot start the upstream {name}: {getattr(error, 'strerror', error)}",
            "check that it is a program and may be run; a script may need its interpreter named",
        )
    if " " in program and not os.path.exists(program):
        # The words after the first are arguments, which may hold a credential.
        return UnreachableError(
            f"the upstream '{name.partition(' ')[0]} …' was not found",
            "give the program and each of its arguments as separate words",
        )
    return UnreachableError(
        f"the upstream {name} was not found",
        "install it, or give its full path: a desktop host does not have your shell's PATH",
    )
