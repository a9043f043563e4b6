import os
import re

from loromark_cli.demo.experiment import Experiment
from loromark_cli.main import main
from tests.support.programs import loromark


def test_it_runs_anywhere_and_leaves_nothing_behind(tmp_path):
    (tmp_path / "loromark.toml").write_text("a broken profile, which the demo must ignore")
    folders = dict.fromkeys(("HOME", "TMPDIR", "XDG_CONFIG_HOME", "XDG_STATE_HOME"), str(tmp_path))
    environment = {**os.environ, **folders, "LOROMARK_KEY": "junk", "PYTHONIOENCODING": "ascii"}
    run = loromark("demo", cwd=tmp_path, env=environment)
    assert (run.returncode, run.stderr) == (0, "")
    assert [path.name for path in tmp_path.iterdir()] == ["loromark.toml"]
    # A word of the receipt, such as cocoa, can pass for a step and take the dropped one's place.
    story = (
        *("scripted", "ProShop", "9 of these 9", "walked", "dropped|replaced", "Verified"),
        *(r"\(c\) Acme", "found nothing", "0 of these 9", "Not verified", "Identical"),
        "loromark init",
    )
    places = [re.search(words, run.stdout).start() for words in story]
    assert places == sorted(places)
    assert "\\" not in run.stdout
    assert all(len(line) <= 80 and line == line.rstrip() for line in run.stdout.splitlines())


def test_each_claim_fails_when_it_is_untrue(monkeypatch, capsys):
    """The mark is put on the wrong agent, and the third agent's answers are edited."""
    honest = Experiment.agent
    started = []

    def swapped(lab, server):
        started.append(server)
        if len(started) == 3:
            return lab.reseller(honest(lab, server))
        return honest(lab, lab.marked_shop if server == lab.shop else lab.shop)

    monkeypatch.setattr(Experiment, "agent", swapped)
    assert main(["demo"]) == 70
    shown = capsys.readouterr()
    for claim in ("Identical.", "Verified.", "The answer spells", "Not verified."):
        assert f"FAILED to show: {claim}" in shown.out
    assert "4 checks of the demo failed" in shown.err
