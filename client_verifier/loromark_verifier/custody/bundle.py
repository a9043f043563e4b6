"""The bundle: the certificate, and every probe with its raw reply, signed by whoever sent them."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence
from typing import ClassVar, NamedTuple

import pydantic

from loromark import InputError, Mark
from loromark.files import MEBIBYTE
from loromark.printable import dated
from loromark.scheme import prf
from loromark.scheme.keys import signing_seed
from loromark.storage.issuing import master_of
from loromark.storage.profile_writer import write_parameters
from loromark_verifier.custody.certificate import CERTIFICATE_NAME, Certificate, certify
from loromark_verifier.custody.envelope import (
    Document,
    Envelope,
    Hex32,
    Strict,
    UnixTime,
    public_key,
    sealed_file,
)
from loromark_verifier.custody.signer import referee_seed
from loromark_verifier.evidence import strands
from loromark_verifier.inquiry import VERSIONS, Heard, Inquiry, hear
from loromark_verifier.reply import Exchange
from loromark_verifier.verdict import DEFAULT_THRESHOLD

_FORESEEN = "the reply names a later probe in place of its own"


class SentProbe(Strict):
    text: str
    reply: int = pydantic.Field(ge=0)  # A place in `replies`: one transcript may answer several.
    recorded: UnixTime
    error: str | None
    select: str | None
    # From version 2 on.
    token: str | None = None  # Which probe it is, should the text hold several.
    request: str = ""
    sent: UnixTime | None = None
    source: str = ""
    reading: Hex32 | None = None  # `reading_digest`, as the bundle's maker computed it.


class NamedSuspect(Strict):
    name: str
    self_test: bool


class MadeWith(Strict):
    release: str
    readers: int
    rule: int


class LeftOut(Strict):
    """The probes of other epochs, whose keys an auditor does not get."""

    epochs: int = pydantic.Field(ge=1)
    probes: int = pydantic.Field(ge=1)
    bits: int = pydantic.Field(ge=0)  # How far they lowered the evidence. The audit pays it too.


class Bundle(Document):
    kind: ClassVar[str] = "bundle"

    certificate: Envelope
    # The profile's [parameters] table as TOML, fixed here so that the owner cannot pick it later.
    parameters: str
    probes: list[SentProbe] = pydantic.Field(min_length=1)
    replies: list[str]
    # From version 2 on.
    made_with: MadeWith = MadeWith(release="0.1.0", readers=1, rule=1)
    suspect: NamedSuspect | None = None
    sent_by: str | None = None
    left_out: LeftOut | None = None


class Maker(NamedTuple):
    """What signing a bundle takes."""

    seed: bytes
    certificate: Envelope

    def __repr__(self) -> str:
        return f"<Maker {public_key(self.seed)}>"


class Sealed(NamedTuple):
    file: Iterator[bytes]
    signer: str
    epoch: int
    left_out: LeftOut | None


def maker_for(mark: Mark, epoch: int) -> Maker:
    if mark.keys.role != "prober" or mark.path is None:
        return Maker(
            signing_seed(master_of(mark, "sign a bundle")), certify(mark, mark.epoch(epoch))
        )
    path = mark.path.with_name(CERTIFICATE_NAME)
    hint = "it comes with the prober's key, from `loromark key export prober`"
    envelope = Envelope.read(path, "certificate", hint)
    certificate = envelope.open(Certificate)
    if (certificate.mark, certificate.epoch) != (mark.keys.mark_id, epoch):
        raise InputError(f"{path} is for another mark or epoch than this key", hint)
    return Maker(referee_seed(path.parent), envelope)


def make_bundle(mark: Mark, inquiry: Inquiry) -> Sealed:
    epoch, left_out = _leading_epoch(mark, inquiry.first_replies())
    kept = inquiry.first_replies().in_epoch(epoch)
    maker, disclosed = maker_for(mark, epoch), mark.disclosed(epoch)
    if disclosed is not None and kept.ended > disclosed:
        raise InputError(
            f"the key of epoch {epoch} was disclosed on {dated(disclosed)}, "
            "and no audit accepts a later bundle",
            "leave --bundle out, or probe again with an epoch whose key is still secret",
        )
    heard = _as_stored(mark, kept)
    raws = dict.fromkeys(each.exchange.raw for each in heard)
    places = {raw: place for place, raw in enumerate(raws)}
    named = None
    if suspect := inquiry.suspect:
        named = NamedSuspect(name=_well_formed(suspect.name), self_test=suspect.self_test)
    bundle = Bundle(
        version=Bundle.newest_version,
        signer=public_key(maker.seed),
        certificate=maker.certificate,
        parameters=write_parameters(mark.profile.parameters),
        probes=[_sent_probe(mark, each, places[each.exchange.raw]) for each in heard],
        replies=list(raws),
        made_with=MadeWith(**VERSIONS._asdict()),
        suspect=named,
        sent_by=inquiry.sent_by and _well_formed(inquiry.sent_by),
        left_out=left_out,
    )
    return Sealed(sealed_file(bundle, maker.seed), bundle.fingerprint, epoch, left_out)


def reading_digest(mark: Mark, heard: Heard) -> str:
    """Sums up all that the rule is given of one reply. It takes no route, so a referee can too."""
    probe = heard.exchange.probe
    readings = strands.read(mark, probe, heard.testimony)
    shown = [
        [
            [label.name.lower(), candidates]
            for label, candidates in zip(each.labels, each.candidates, strict=True)
        ]
        for trial in filter(None, (readings.route, *readings.parts))
        for each in trial.readings
    ]
    # Keyed, or it would let anyone test guesses at the epoch's vocabulary.
    key = mark.keys.epochs[probe.epoch].embed
    return prf.mac(key, "reading", json.dumps(shown, separators=(",", ":")).encode()).hex()


def unexplained_swaps(mark: Mark, exchanges: Sequence[Exchange]) -> Iterator[int]:
    """The places of replies that are said to be sound, yet name a later probe and not their own."""
    raws = {each.raw for each in exchanges}
    if len(raws) == 1:
        return  # Nothing to swap it with, and a transcript may be long to search.
    named = {raw: set(mark.find_probes(raw)) for raw in raws}
    places = {exchange.probe: place for place, exchange in enumerate(exchanges)}
    for place, exchange in enumerate(exchanges):
        shown = named[exchange.raw]
        foreseen = any(places.get(probe, place) > place for probe in shown)
        if foreseen and exchange.probe not in shown and exchange.error is None:
            yield place


def _leading_epoch(mark: Mark, inquiry: Inquiry) -> tuple[int, LeftOut | None]:
    """The epoch that gave most, and the price of picking it.

    Less that price it has no more bits than the whole inquiry, so the whole's bound holds for it,
    however the epochs to try were chosen.
    """
    epochs = list(dict.fromkeys(each.probe.epoch for each in inquiry.exchanges))
    if len(epochs) == 1:
        return epochs[0], None
    bits = {n: inquiry.in_epoch(n).verdict(mark, DEFAULT_THRESHOLD).bits for n in epochs}
    leading = max(epochs, key=bits.__getitem__)
    gain = bits[leading] - inquiry.verdict(mark, DEFAULT_THRESHOLD).bits
    others = len(inquiry.heard) - len(inquiry.in_epoch(leading).heard)
    price = max(math.ceil(round(gain, 6)), 0)
    return leading, LeftOut(epochs=len(epochs) - 1, probes=others, bits=price)


def _as_stored(mark: Mark, inquiry: Inquiry) -> list[Heard]:
    """The replies as an auditor will get them. One that has to change is read again."""
    raws = {raw: _well_formed(raw) for raw in {each.raw for each in inquiry.exchanges}}
    stored = [each._replace(raw=raws[each.raw]) for each in inquiry.exchanges]
    # A suspect with a licensee's key can make the next probe, and so pose as a swapped reply.
    for place in list(unexplained_swaps(mark, stored)):
        stored[place] = stored[place]._replace(error=_FORESEEN)
    return [
        before if before.exchange == exchange else hear(mark, exchange)
        for before, exchange in zip(inquiry.heard, stored, strict=True)
    ]


def _sent_probe(mark: Mark, heard: Heard, reply: int) -> SentProbe:
    exchange = heard.exchange
    return SentProbe(
        text=_well_formed(exchange.probe.text),
        token=exchange.probe.token,
        request=_well_formed(exchange.request),
        sent=exchange.sent,
        reply=reply,
        source=_well_formed(exchange.source),
        recorded=exchange.recorded,
        error=exchange.error and _well_formed(exchange.error),
        select=exchange.select,
        reading=reading_digest(mark, heard),
    )


def _well_formed(text: str) -> str:
    # RFC 8785 has no spelling for an unpaired surrogate.
    try:
        for start in range(0, len(text), MEBIBYTE):  # In slices, so as to copy no long text.
            text[start : start + MEBIBYTE].encode()
    except UnicodeEncodeError:
        return text.encode(errors="replace").decode()
    return text
