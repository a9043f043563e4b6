"""What every command shares: help, usage errors and exit codes."""

import json
import subprocess

import pytest

import loromark
from loromark_cli import main
from loromark_cli.commands import trigger
from tests.support import programs
from tests.support.marks import LOOKUPS, save_mark, seeded_mark


@pytest.mark.parametrize("command", main.COMMANDS)
def test_every_command_has_help_and_takes_a_profile_and_key(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main.main([command, "--help"])
    assert "--profile FILE" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["verfy"], "did you mean `loromark verify`"),
        (["trigger", "--steps", "many"], "from 0 to 255"),
        (["trigger"], "no profile at loromark.toml"),
        (["key", "rotate"], "no profile at loromark.toml"),
        (["key"], "required"),
        (["init", "npx", "-y", "a-server"], "put the server's command after --"),
        (["probe", "--api-key=sk-secret", "sk-secret"], "unexpected `--api-key`\n"),
    ],
)
def test_bad_usage_is_exit_2_and_leaves_nothing(words, complaint, tmp_path):
    result = programs.loromark(*words, cwd=tmp_path)
    assert (result.returncode, result.stdout) == (2, "")
    assert complaint in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("closing", [">&-", "2>&-"])
def test_a_closed_stream_keeps_the_exit_code_and_errors_off_the_output(closing, tmp_path):
    command = ["sh", "-c", f'"$@" {closing}', "sh", *programs.LOROMARK, "serve", "--", "cat"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert (result.returncode, result.stdout) == (2, b"")


def test_a_crash_is_exit_70_and_quotes_nothing(monkeypatch, capsys):
    def crash(args):
        raise ExceptionGroup("tasks", [KeyError("a-credential")])

    monkeypatch.setattr(trigger, "run", crash)
    assert main.main(["trigger"]) == 70
    assert "a-credential" not in capsys.readouterr().err


def test_trigger_prints_one_run(tmp_path):
    profile = save_mark(seeded_mark(), tmp_path)
    result = programs.loromark("--profile", profile, "trigger", "Hi", "--count", 3, "--json")
    printed = json.loads(result.stdout)
    probes = [loromark.load(profile).detect(each["text"]) for each in printed["probes"]]
    assert printed["text"] == probes[0].text
    assert [(probe.run, probe.index) for probe in probes] == [(probes[0].run, n) for n in range(3)]


def test_a_script_that_gives_steps_works_on_a_mark_with_no_catalogue(tmp_path):
    save_mark(seeded_mark(0, lookups=LOOKUPS), tmp_path)
    result = programs.loromark("trigger", "--steps", 24, "--json", cwd=tmp_path)
    assert json.loads(result.stdout)["carrier"] == "question"
    assert "--steps is ignored" in result.stderr
    result = programs.loromark("trigger", "--steps", 24, "--carrier", "question", cwd=tmp_path)
    assert result.returncode == 2
