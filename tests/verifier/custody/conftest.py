import json
import time
from types import SimpleNamespace

import pytest

import loromark
from loromark_cli.main import main
from loromark_verifier.custody.bundle import make_bundle
from loromark_verifier.custody.envelope import Envelope, public_key
from loromark_verifier.inquiry import Inquiry
from loromark_verifier.reply import Exchange
from tests.support.marks import LOOKUPS, save_mark, seeded_mark


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run a command in this process, in the folder of an owner who has a mark."""
    save_mark(seeded_mark(16, message="(c) Acme", lookups=LOOKUPS), tmp_path / "owner")
    monkeypatch.chdir(tmp_path / "owner")

    def run(*words, expect=0):
        code = main([str(word) for word in words])
        out, err = capsys.readouterr()
        assert code == expect, err
        return SimpleNamespace(out=out, err=err)

    return run


def bundled(mark, exchanges, suspect=None):
    return b"".join(make_bundle(mark, Inquiry.of(mark, exchanges, suspect)).file)


def resign(path, model, seed, change):
    """Edit a document and sign it again, as someone who holds `seed` could."""
    table = Envelope.read(path, "file").open(model).model_dump()
    change(table)
    document = model.model_validate({**table, "signer": public_key(seed)})
    path.write_bytes(Envelope.seal(document, seed).to_bytes())


def trace_of(mark, probe):
    return json.dumps([behavior.tool for behavior in mark.route(probe)])


def exchanges_with(copy, prober, count=4):
    run = prober.start_run()
    probes = [run.probe(index) for index in range(count)]
    return [Exchange(p, f"{p.text}\n{trace_of(copy, p)}", int(time.time())) for p in probes]


@pytest.fixture
def case(cli, tmp_path):
    """A referee's bundle on a licensee's copy, and the files that an auditor gets."""
    cli("licensee", "add", "acme", "--out", "../acme")
    cli("licensee", "add", "globex", "--out", "../globex")
    cli("certificate", "--out", "../published.json")
    cli("key", "export", "prober", "--out", "../referee")
    prober = loromark.load("../referee")
    exchanges = exchanges_with(loromark.load("../globex"), prober)
    (tmp_path / "bundle.json").write_bytes(bundled(prober, exchanges))
    cli("key", "rotate")
    cli("key", "disclose", 1, "--out", "../disclosure.json")
    paths = {name: tmp_path / f"{name}.json" for name in ("bundle", "disclosure", "published")}

    def audit(*words, expect=0):
        files = (paths["bundle"], "--key", paths["disclosure"])
        return cli("audit", *files, *words, expect=expect)

    return SimpleNamespace(**paths, audit=audit, prober=prober, exchanges=exchanges)
