"""The bundle: the certificate, and every probe with its raw reply, signed by whoever sent them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import ClassVar, NamedTuple

import pydantic

from loromark import InputError, Mark
from loromark.printable import dated
from loromark.scheme.keys import signing_seed
from loromark.storage.issuing import master_of
from loromark.storage.profile_writer import write_parameters
from loromark_verifier.custody.certificate import CERTIFICATE_NAME, Certificate, certify
from loromark_verifier.custody.envelope import Document, Envelope, Record, UnixTime, public_key
from loromark_verifier.custody.signer import referee_seed
from loromark_verifier.reply import Exchange

_FORESEEN = "the reply names a later probe in place of its own"


class SentProbe(Record):
    text: str
    reply: int = pydantic.Field(ge=0)  # A place in `replies`: one transcript may answer several.
    recorded: UnixTime
    error: str | None
    select: str | None


class Bundle(Document):
    kind: ClassVar[str] = "bundle"

    certificate: Envelope
    # The profile's [parameters] table as TOML, fixed here so that the owner cannot pick it later.
    parameters: str
    probes: list[SentProbe] = pydantic.Field(min_length=1)
    replies: list[str]


class Maker(NamedTuple):
    """What signing a bundle takes."""

    seed: bytes
    certificate: Envelope

    def __repr__(self) -> str:
        return f"<Maker {public_key(self.seed)}>"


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


def make_bundle(mark: Mark, exchanges: Sequence[Exchange]) -> Envelope:
    first_replies = {exchange.probe: exchange for exchange in reversed(exchanges)}
    kept = [first_replies[probe] for probe in dict.fromkeys(e.probe for e in exchanges)]
    epochs = {exchange.probe.epoch for exchange in kept}
    if len(epochs) != 1:
        raise InputError("a bundle holds probes of one epoch", "make one bundle for each epoch")
    epoch = epochs.pop()
    maker = maker_for(mark, epoch)
    disclosed = mark.keys.epochs[epoch].disclosed
    if disclosed is not None and max(exchange.recorded for exchange in kept) > disclosed:
        raise InputError(
            f"the key of epoch {epoch} was disclosed on {dated(disclosed)}, "
            "and no audit accepts a later bundle",
            "leave --bundle out, or probe again with an epoch whose key is still secret",
        )
    # A suspect with a licensee's key can make the next probe, and so pose as a swapped reply.
    for place in list(unexplained_swaps(mark, kept)):
        kept[place] = kept[place]._replace(error=_FORESEEN)
    places = {raw: place for place, raw in enumerate(dict.fromkeys(e.raw for e in kept))}
    probes = [
        SentProbe(
            text=_well_formed(exchange.probe.text),
            reply=places[exchange.raw],
            recorded=exchange.recorded,
            error=exchange.error and _well_formed(exchange.error),
            select=exchange.select,
        )
        for exchange in kept
    ]
    bundle = Bundle(
        signer=public_key(maker.seed),
        certificate=maker.certificate,
        parameters=write_parameters(mark.profile.parameters),
        probes=probes,
        replies=[_well_formed(raw) for raw in places],
    )
    return Envelope.seal(bundle, maker.seed)


def unexplained_swaps(mark: Mark, exchanges: Sequence[Exchange]) -> Iterator[int]:
    """The places of replies that are said to be sound, yet name a later probe and not their own."""
    named = {raw: set(mark.find_probes(raw)) for raw in {each.raw for each in exchanges}}
    places = {exchange.probe: place for place, exchange in enumerate(exchanges)}
    for place, exchange in enumerate(exchanges):
        shown = named[exchange.raw]
        foreseen = any(places.get(probe, place) > place for probe in shown)
        if foreseen and exchange.probe not in shown and exchange.error is None:
            yield place


def _well_formed(text: str) -> str:
    # RFC 8785 has no spelling for an unpaired surrogate.
    return text.encode(errors="replace").decode()
