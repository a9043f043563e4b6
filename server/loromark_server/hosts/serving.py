"""What `serve` does for a wrapped entry that its host would otherwise have done."""

import os
import re
from collections.abc import Mapping, MutableMapping

from loromark.network import NETWORK_VARIABLES

# Not the variable's own name: where a host leaves the reference as it is, that would hide the
# real value.
KEPT_PREFIX = "LOROMARK_HOST_"

_VARIABLE = r"\$\{\s*([A-Za-z_]\w*)\s*\}|\$([A-Za-z_]\w*)"


def extend_path(env: MutableMapping[str, str], program: str, fallback: str | None) -> None:
    """The whole folder is added because a launcher needs its neighbours, as `npx` does `node`."""
    if fallback:
        import shutil  # It loads three compression libraries.

        if not shutil.which(program, path=(path := env.get("PATH", os.defpath))):
            env["PATH"] = path + os.pathsep + fallback


def restore_network_variables(env: MutableMapping[str, str]) -> None:
    for name in NETWORK_VARIABLES:
        value = env.get(KEPT_PREFIX + name, "")
        if value and not value.startswith("${"):
            env.setdefault(name, value)


def variables_in(text: str) -> list[str]:
    return [braced or bare for braced, bare in re.findall(_VARIABLE, text)]


def fill(text: str, values: Mapping[str, str]) -> str:
    """Fill in $X and ${X}. Any other name stays as it is written."""
    return re.sub(_VARIABLE, lambda found: values.get(found[1] or found[2], found[0]), text)
