"""From a raw reply to what is credited to the suspect."""

from loromark_verifier.reply import Exchange, Lens, Testimony
from loromark_verifier.traces import read_exchange
from loromark_verifier.traces.trace import Passage, _read_threads  # type: ignore[attr-defined]


def testify(exchange: Exchange, lens: Lens) -> Testimony:
    reply = read_exchange(exchange, lens.find_probes)
    timeline, _ = _read_threads(exchange.raw, exchange.select, lens.find_probes)
    passages = [part for part in timeline.parts if isinstance(part, Passage)]

    def texts(*roles: str) -> list[str]:
        return list(dict.fromkeys(each.text for each in passages if each.role in roles))

    said, results = _once(texts("assistant")), _once(texts("result"))
    if not said:
        said = _once(texts("output", "unknown")) if results else exchange.raw
    supplied = dict.fromkeys((exchange.probe.text, *texts("user", "system")))
    return Testimony(reply.calls, reply.answer, said, results, tuple(supplied))


def _once(texts: list[str]) -> str:
    whole = ""
    for text in texts:
        if text.strip() not in whole:
            whole += text + "\n"
    return whole.strip()
