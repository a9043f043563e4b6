"""`loromark serve` as a user starts it: where the upstream runs, and what is refused."""

import dataclasses
import os
import subprocess
import sys

import pytest

from loromark import Mark
from loromark.profile import Upstream
from tests.server.stdio.wire import MIRROR, UPSTREAM, call, line, serve_command
from tests.support.marks import save_mark, seeded_mark
from tests.support.programs import LOROMARK, loromark


def refusal(*arguments, code=2, **options):
    result = loromark("serve", *arguments, **options)
    assert (result.returncode, result.stdout) == (code, "")
    fact, hint = result.stderr.splitlines()
    assert (fact[:7], hint[:6]) == ("error: ", "hint: ")
    return result.stderr


def test_a_given_command_starts_here_and_the_profiles_in_its_own_folder(start, tmp_path):
    for name in ("here", "there"):
        (tmp_path / name).mkdir()
    profile = save_mark(seeded_mark(upstream=Upstream((*UPSTREAM, "stored"), "there")), tmp_path)
    stored = start([*LOROMARK, "serve", "--profile", profile], cwd=tmp_path / "here").use("where")
    assert (stored["cwd"], stored["argv"][1:]) == (str(tmp_path / "there"), ["stored"])
    words = ["--", "--key", "two words", ""]
    given = start(serve_command(profile, UPSTREAM + words), cwd=tmp_path / "here").use("where")
    assert (given["cwd"], given["argv"][1:]) == (str(tmp_path / "here"), words)


def test_the_upstream_gets_exactly_the_environment_less_our_own_variables(profile):
    key = profile.with_name("loromark.key").read_text()
    environment = {"PATH": os.environ["PATH"], "FOO": "a=b", "LOROMARK_KEY": key, "LOROMARK_X": "1"}
    output = loromark("serve", "--profile", profile, "--", "env", env=environment).stdout
    assert sorted(output.splitlines()) == ["FOO=a=b", f"PATH={os.environ['PATH']}"]


def test_serving_imports_nothing_heavy(mark, profile):
    command = [sys.executable, "-X", "importtime", *serve_command(profile, MIRROR)[1:]]
    data = line(call("find", {"query": mark.trigger().token}))
    result = subprocess.run(command, input=data, capture_output=True, check=True)
    assert b"Step 1 of 8" in result.stdout
    rows = result.stderr.decode().splitlines()
    imported = {row.rpartition("|")[2].strip().partition(".")[0] for row in rows}
    assert "loromark_server" in imported
    heavy = {"mcp", "pydantic", "numpy", "rich", "anyio", "asyncio", "aiohttp", "cryptography"}
    assert not imported & (heavy | {"_hashlib", "dataclasses", "platformdirs", "shutil"})


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda folder: (folder / "loromark.key").unlink(), "no key at"),
        (lambda folder: os.truncate(folder / "loromark.key", 60), "is damaged"),
        (lambda folder: (folder / "loromark.toml").unlink(), "no profile at"),
        (lambda folder: edit(folder, "closed", "shut"), "was edited"),
        (lambda folder: edit(folder, "message =", "mesage ="), "mesage"),
        (lambda folder: replace_key(folder), "another mark"),
    ],
)
def test_a_bad_key_or_profile_is_refused_before_the_upstream_starts(profile, damage, cause):
    damage(profile.parent)
    assert cause in refusal("--", "touch", "started", cwd=profile.parent)
    assert not (profile.parent / "started").exists()


def edit(folder, old, new):
    path = folder / "loromark.toml"
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def replace_key(folder):
    save_mark(seeded_mark(seed=1), folder / "other")
    (folder / "other" / "loromark.key").replace(folder / "loromark.key")


def test_a_probers_key_cannot_serve(mark, tmp_path):
    epochs = {1: dataclasses.replace(mark.keys.epochs[1], prove=None)}
    keys = dataclasses.replace(mark.keys, role="prober", master=None, epochs=epochs)
    save_mark(Mark(mark.profile, keys), tmp_path)
    assert "a prober's key" in refusal("--", *MIRROR, cwd=tmp_path)


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        ([], 2, "names no upstream"),
        (["--url", "http://127.0.0.1/mcp", "--", "true"], 2, "two upstreams"),
        (["--header", "A: b", "--", "true"], 2, "--header"),
        (["--", "no-such-server"], 3, "no-such-server was not found"),
        (["--", "./loromark.toml"], 3, "Permission denied"),
        (["--", "npx server --token hunter2"], 3, "separate words"),
        (["--", ""], 2, "is empty"),
    ],
)
def test_an_unusable_upstream_is_named(profile, arguments, code, cause):
    message = refusal(*arguments, code=code, cwd=profile.parent)
    assert cause in message
    assert "hunter2" not in message


def test_a_missing_folder_is_not_taken_for_a_missing_program(tmp_path):
    save_mark(seeded_mark(upstream=Upstream(("true",), "gone")), tmp_path)
    assert f"{tmp_path / 'gone'} does not exist" in refusal(code=3, cwd=tmp_path)
