"""Exit 1 means "not verified", whatever else goes wrong around a verdict."""

import io
import json
import os
import subprocess
import sys

import pytest

from loromark_cli.main import main
from loromark_cli.views import output, verdict_view
from tests.support.marks import save_mark, seeded_mark, seeded_probes
from tests.support.programs import LOROMARK


@pytest.fixture
def words(tmp_path, monkeypatch):
    """The arguments of a `verify` that verifies."""
    mark = seeded_mark(message="Łódź…")
    (probe,) = seeded_probes(mark, steps=24)
    save_mark(mark, tmp_path)
    (tmp_path / "trace.json").write_text(json.dumps([each.tool for each in mark.route(probe)]))
    monkeypatch.chdir(tmp_path)
    return ["verify", "trace.json", "--probe", probe.text]


@pytest.fixture
def sinks():
    unread, broken = os.pipe()
    os.close(unread)
    with open("/dev/full", "wb") as full, open(broken, "wb") as pipe:
        yield {"full": full, "broken": pipe, "open": subprocess.DEVNULL}


@pytest.mark.parametrize(
    ("stdout", "stderr", "code"),
    [("full", "full", 2), ("broken", "open", 141), ("open", "full", 0), ("open", "broken", 0)],
)
def test_a_full_or_broken_stream_is_no_verdict_and_costs_no_report(
    words, sinks, stdout, stderr, code
):
    command = [*LOROMARK, *words, "--report", "report.html"]
    assert subprocess.run(command, stdout=sinks[stdout], stderr=sinks[stderr]).returncode == code
    assert os.path.getsize("report.html") > 1000


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        # As OpenBLAS does when memory runs short.
        ("conclusion.announce = lambda *_: ctypes.CDLL(None).exit(1)", 70),
        ("sys.modules['loromark_cli.main'] = None", 70),
        ("atexit.register(ctypes.CDLL(None).exit, 1)", 0),
    ],
)
def test_a_fault_outside_pythons_reach_is_no_verdict(words, fault, code):
    script = (
        "import atexit, ctypes, sys; from loromark_cli import __main__\n"
        f"from loromark_cli.commands.shared import conclusion; {fault}\n"
        "__main__.run()"
    )
    result = subprocess.run([sys.executable, "-c", script, *words], capture_output=True)
    assert (result.returncode, b"Traceback" in result.stderr) == (code, False)


@pytest.mark.parametrize(
    "error", [SystemExit(1), SystemExit("no"), MemoryError(), GeneratorExit(), OSError(5, "I/O")]
)
def test_nothing_that_a_library_raises_is_a_verdict(words, monkeypatch, capsys, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(verdict_view, "print_verdict", fail)
    assert main(words) == 70
    assert "not a verdict" in capsys.readouterr().err


def piped(monkeypatch, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    return stream.buffer


def test_a_code_page_gets_plain_text_and_json_in_utf_8(words, monkeypatch):
    pipe = piped(monkeypatch, "cp437")
    assert main(words) == 0
    assert r"\u0141ód\u017a..." in pipe.getvalue().decode("cp437")
    pipe = piped(monkeypatch, "cp1252")
    assert main([*words, "--json"]) == 0
    assert json.loads(pipe.getvalue().decode())["message"] == "Łódź…"


def test_a_pipe_on_windows_gets_utf_8(monkeypatch):
    pipe = piped(monkeypatch, "cp1252")
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        output.prepare_streams()
    print("Łódź…", flush=True)
    assert pipe.getvalue().decode() == "Łódź…\n"
