"""Reads a text as `loromark verify` does, in process."""

from loromark_verifier.attribution import testimony
from loromark_verifier.attribution.pairing import pair
from loromark_verifier.blinding import lens_of
from loromark_verifier.inquiry import Inquiry
from loromark_verifier.reply import Exchange
from loromark_verifier.traces.saved import Saved
from tests.verifier.traces.writers import lines


def heard(mark, probe, raw, **fields):
    return testimony.testify(Exchange(probe, raw, 0, **fields), lens_of(mark))


def paired(mark, text, given=(), select=None, warn=lambda warning: None):
    return pair([Saved("chat", text)], given, select, lens_of(mark), warn)


def sent_in(mark, text, **options):
    return [each.probe for each in paired(mark, text, **options)]


def judged(mark, text, **options):
    return Inquiry.of(mark, paired(mark, text, **options)).verdict(mark, 40)


def mcp_log(*calls):
    """Each call is a tool, its one argument and its result."""
    log = []
    for number, (tool, text, result) in enumerate(calls):
        head = {"jsonrpc": "2.0", "id": number}
        params = {"name": tool, "arguments": {"message": text}}
        log.append(head | {"method": "tools/call", "params": params})
        log.append(head | {"result": {"content": [{"type": "text", "text": result}]}})
    return lines(log)
