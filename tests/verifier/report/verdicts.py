"""Real verdicts on a hostile suspect's trace."""

from loromark import Call
from loromark_verifier import verify
from tests.support.marks import LOOKUPS, seeded_mark, seeded_probes, seeded_questions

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


def title(mark, question):
    """The receipt as a record has it, in a list of its parts."""
    words, numbers = mark.receipt(question)
    return [*map(str.capitalize, words), *map(str, numbers)]


def question_verdict(before="I found one entry: ", after=".", leave_out=()):
    """A mark with no catalogue, whose second question was answered in prose."""
    mark = seeded_mark(0, message="(c) Acme", lookups=LOOKUPS)
    first, second = seeded_questions(mark, 2)
    parts = title(mark, second)
    said = " ".join(part for place, part in enumerate(parts) if place not in leave_out)
    return verify(mark, [(first, "Nothing found."), (second, before + said + after)]), parts
