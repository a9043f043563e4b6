"""From a raw reply to what is credited to the suspect."""

from loromark_verifier.reply import Exchange, Lens, Testimony
from loromark_verifier.traces import read_exchange


def testify(exchange: Exchange, lens: Lens) -> Testimony:
    reply = read_exchange(exchange, lens.find_probes)
    return Testimony(reply.calls, reply.answer, supplied=(exchange.probe.text,))
