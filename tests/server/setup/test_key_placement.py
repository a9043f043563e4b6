"""The key is never under a path on the upstream's command line."""

from pathlib import Path

import pytest

import loromark
from loromark_server.setup.cataloguing.paths import exposing, named_paths


def keys_under(folder):
    return [path for path in folder.rglob("*") if ".key" in path.name]


@pytest.mark.parametrize(
    "word",
    [
        ".",
        "..",
        "{project}/",
        "--root={project}",
        "-r.",
        "~",
        "~/project",
        "$HOME",
        "${{HOME}}/project",
        "../link",
        "/other,{project}",
        "{project}:/data:ro",
        "type=bind,src={project},dst=/data",
        "server --root '{project}'",
        "file://{project}",
        "loromark.key",
    ],
)
def test_each_spelling_of_a_path_exposes_the_key(word, project):
    (project.parent / "link").symlink_to(project)
    command = ["server", word.format(project=project)]
    named = named_paths(command, project, {"HOME": str(project.parent)})
    assert exposing(project / "loromark.key", named) is not None


def test_other_words_do_not(project):
    words = ["", "run", "data", f"{project}-2", "--port=80", "http://localhost/", "@scope/name"]
    assert exposing(project / "loromark.key", named_paths(["server", *words], project, {})) is None


def test_the_key_goes_to_the_configuration_folder(cli, server, project, tmp_path):
    run = cli("init", "--", *server.command, "--root=.")
    key = Path(loromark.load().profile.key)
    assert key.is_relative_to(tmp_path / "config")
    assert key.stat().st_mode & 0o777 == 0o600
    assert str(key) in run.out
    assert keys_under(project) == []


def test_a_second_init_moves_a_key_that_is_now_exposed(cli, server, project):
    cli("init", "--", *server.command)
    probe = loromark.load().trigger()
    (project / "loromark-sightings.jsonl").write_text("earlier\n")
    run = cli("init", "--", *server.command, project)
    assert "the key was moved" in run.err
    assert sorted(path.name for path in project.iterdir()) == [".gitignore", "loromark.toml"]
    mark = loromark.load()
    assert mark.detect(probe.text) == probe
    assert Path(mark.profile.steering.sightings).read_text() == "earlier\n"


@pytest.mark.parametrize(("flags", "served"), [(["--key", "inner/my.key"], "."), ([], "..")])
def test_with_no_safe_place_it_asks_for_one(flags, served, cli, server, project, tmp_path):
    run = cli("init", *flags, "--", *server.command, served)
    assert run.code == 2
    assert "--key" in run.err
    assert keys_under(tmp_path) == list(project.iterdir()) == []
    assert server.called == set()
