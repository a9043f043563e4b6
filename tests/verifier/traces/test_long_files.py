"""A long file loses its credentials before it is read. That must not change its verdict."""

import json

import pytest

from loromark_verifier.custody.bundle import Bundle
from loromark_verifier.custody.envelope import Envelope
from tests.support.marks import save_mark, seeded_mark, seeded_probes
from tests.support.programs import loromark
from tests.verifier.traces.writers import Turn, Use, claude_code

MARK = seeded_mark()
SECRET = "sk-made-up-0123456789"
[CHECKLIST] = seeded_probes(MARK, steps=26)
TASK = MARK.start_run(carrier="parameters", number=0).probe(0, "Say if AB12-CD34 is in. " * 50)


@pytest.mark.parametrize(
    ("probe", "posing"),
    [(CHECKLIST, SECRET), (CHECKLIST, CHECKLIST.token[:18]), (TASK, "AB12-CD34")],
    ids=["apart", "in the token", "in the task"],
)
def test_what_poses_as_a_credential_hides_no_probe(tmp_path, probe, posing):
    save_mark(MARK, tmp_path)
    padding = Use("p", "read", {}, f"api_key={SECRET}\npassword={posing}\n" + "Rest.\n" * 200_000)
    uses = [Use(f"c{number}", step.tool, {}) for number, step in enumerate(MARK.route(probe))]
    (tmp_path / "long").write_text(claude_code([Turn("Hi.", [padding]), Turn(probe.text, uses)]))
    result = loromark("verify", "long", "--bundle", "bundle", "--json", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert json.loads(result.stdout)["verified"]
    [kept] = Envelope.read(tmp_path / "bundle", "bundle").open(Bundle).replies
    assert SECRET not in kept
    assert probe.token in kept
