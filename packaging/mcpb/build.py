"""Build the Claude Desktop bundle.

It carries loromark's own source and needs no other package, so its first start downloads nothing
but, where none is installed, Python.
"""

import argparse
import json
import tomllib
import zipfile
from collections.abc import Iterator
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
PACKAGES = ("core/loromark", "common/loromark_common", "server/loromark_server", "cli/loromark_cli")
PROJECT = """\
[project]
name = "loromark-bundle"
version = "{version}"
requires-python = "{requires-python}"
dependencies = []
"""


def contents() -> Iterator[tuple[str, bytes]]:
    """Only Python files are taken from the checkout, so a key that lies in it is never packed."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    manifest = json.loads((HERE / "manifest.json").read_text("utf-8"))
    yield (
        "manifest.json",
        json.dumps({**manifest, "version": project["version"]}, indent=2).encode(),
    )
    yield "pyproject.toml", PROJECT.format_map(project).encode()
    yield "main.py", (HERE / "main.py").read_bytes()
    yield "LICENSE", (ROOT / "LICENSE").read_bytes()
    for package in (ROOT / name for name in PACKAGES):
        for path in sorted(package.rglob("*.py")):
            yield path.relative_to(package.parent).as_posix(), path.read_bytes()


def build(out: Path) -> None:
    out.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(out, "w") as bundle:
        for name, data in contents():
            member = zipfile.ZipInfo(name)  # With a fixed date: one checkout gives one bundle.
            member.external_attr = 0o100644 << 16
            bundle.writestr(member, data, zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", nargs="?", type=Path, default=ROOT / "dist" / "loromark.mcpb")
    out = parser.parse_args().out
    build(out)
    print(out)
