"""Real verdicts on a hostile suspect's trace."""

from loromark import Call
from loromark_verifier import verify
from tests.support.marks import seeded_mark, seeded_probes

SCRIPT = "<script>document.title = 'taken'</script>"
IMAGE = '"></td><img src=x onerror="document.title = \'taken\'">'
ESCAPES = "\x1b]0;taken\x07\x1b[2J\x9b31m\u202e[/bold][red]"


def hostile_verdict():
    """The first probe has one step replaced, one dropped and three inserted."""
    mark = seeded_mark(64, message="<b>(c)</b>")
    probes = seeded_probes(mark, 3, steps=16)
    traces = [[Call(b.tool) for b in mark.route(probe)] for probe in probes]
    first = traces[0]
    first[3] = Call(SCRIPT)
    del first[8]
    first[6:6] = [Call("note", {"text": IMAGE}), Call(ESCAPES), Call("odd\ud800")]
    return verify(mark, list(zip(probes, traces, strict=True)))


def innocent_verdict():
    mark = seeded_mark(64)
    return verify(mark, [(probe, ["tool_01", "tool_02"]) for probe in seeded_probes(mark, 2)])
