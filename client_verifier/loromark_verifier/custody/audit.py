"""The audit: a third party's check of a bundle against a disclosed key.

The checks are numbered as in `docs/disputes.md`. The first that fails raises, so a verdict exists
only when all of them hold.
"""

from __future__ import annotations

import hmac
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from loromark import InputError, Mark, Probe
from loromark.carriers.claims import MAX_HOUR
from loromark.printable import counted, dated, printable
from loromark.profile import Probing, Profile
from loromark.scheme.keys import EpochKeys, KeyRing
from loromark.storage.profile_reader import read_parameters
from loromark_verifier import Verdict, pooling
from loromark_verifier.custody.bundle import Bundle, SentProbe, reading_digest, unexplained_swaps
from loromark_verifier.custody.certificate import Certificate, Commitments, commit_to_licensees
from loromark_verifier.custody.disclosure import Disclosure
from loromark_verifier.custody.envelope import Envelope
from loromark_verifier.inquiry import VERSIONS, Inquiry, Versions
from loromark_verifier.reply import Exchange, Suspect

_UNUSABLE = "this evidence cannot be relied on; ask whoever made it"
_MAX_RELEASE_CHARACTERS = 40


class Audit(NamedTuple):
    verdict: Verdict
    inquiry: Inquiry
    checked: tuple[str, ...]
    unknown: tuple[str, ...]  # What the files cannot show.
    mark_id: str
    owner: str  # Fingerprints of the two signing keys.
    signer: str
    made_with: Versions
    # The probes, from 1, whose replies the bundle's maker read otherwise. None if it does not say.
    read_differently: list[int] | None


def audit(
    sealed_bundle: Envelope,
    sealed_disclosure: Envelope,
    *,
    published: Envelope | None,
    signer: str | None,
    threshold: float,
) -> Audit:
    with _check(1):
        bundle = sealed_bundle.open(Bundle)
        if signer is not None and signer.strip().lower() != bundle.fingerprint:
            raise InputError(f"the bundle's signer is {bundle.fingerprint}, not the one expected")
    with _check(2):
        certificate = bundle.certificate.open(Certificate)
        if published is not None and published.open(Certificate) != certificate:
            raise InputError(
                "the bundle holds another certificate than the published one",
                f"the bundle's is of epoch {certificate.epoch}; "
                "each new epoch or licensee changes it, so see whether another was published",
            )
    with _check(3):
        disclosure = sealed_disclosure.open(Disclosure)
        mark = _committed_mark(certificate, disclosure, bundle.parameters)
    with _check(4):
        exchanges = _exchanges(mark, bundle)
    with _check(5):
        runs = _complete_runs(exchanges)
    with _check(6):
        if max(exchange.recorded for exchange in exchanges) > disclosure.disclosed:
            raise InputError("a reply was recorded after the key was disclosed, so it has no bound")
    with _check(7):
        suspect = Suspect(**bundle.suspect.model_dump()) if bundle.suspect else None
        inquiry = Inquiry.of(mark, exchanges, suspect, bundle.sent_by)
        verdict = _paid_verdict(mark, inquiry, bundle, threshold)
        differing = _read_differently(mark, inquiry, bundle)
    made = bundle.made_with
    made_with = Versions(printable(made.release, _MAX_RELEASE_CHARACTERS), made.readers, made.rule)
    notes = [*_version_notes(made_with, differing), *verdict.notes]
    if files := pooling.differing_files(mark, exchanges, threshold):
        notes.append(pooling.pooling_note(files))
    verdict = replace(verdict, notes=tuple(notes))
    failed = sum(exchange.error is not None for exchange in exchanges)
    receipts = ", word list" if disclosure.receipts else ""
    checked = (
        f"The bundle is unchanged since {bundle.fingerprint} signed it.",
        f"The owner, {certificate.fingerprint}, signed its certificate"
        + (", and it is the published one." if published else "."),
        f"Epoch {certificate.epoch} has the certified key, message, catalogue{receipts} "
        "and licensees.",
        f"Each probe ({len(exchanges)}) was made with that key and is paired with one reply.",
        f"No probe is repeated, and none is missing from {counted(runs, 'run')} ({failed} failed).",
        f"Every reply is dated no later than the key's disclosure, {dated(disclosure.disclosed)}.",
        f"Each raw reply was read again, and the verdict computed afresh, by {VERSIONS}."
        + (" The bundle's maker read them all the same way." if differing == [] else ""),
    )
    unknown = (
        *_unknown(bundle, certificate, published is not None, signer is not None),
        *_unknown_of_copies(verdict, len(disclosure.licensees) - len(mark.keys.licensees)),
    )
    signers = certificate.fingerprint, bundle.fingerprint
    return Audit(
        verdict, inquiry, checked, unknown, certificate.mark, *signers, made_with, differing
    )


@contextmanager
def _check(number: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        fact = f"audit check {number} failed: {error.fact}"
        raise InputError(fact, error.hint or _UNUSABLE) from None


def _committed_mark(certificate: Certificate, disclosure: Disclosure, parameters: str) -> Mark:
    if (disclosure.signer, disclosure.mark) != (certificate.signer, certificate.mark):
        raise InputError("the disclosed key is another owner's", "use this owner's disclosure")
    if disclosure.epoch != certificate.epoch:
        raise InputError(
            f"the disclosed key is of epoch {disclosure.epoch}",
            f"ask the owner to disclose epoch {certificate.epoch}",
        )
    key, epoch = bytes.fromhex(disclosure.key), disclosure.to_epoch()
    licensees = _certified_licensees(key, disclosure.licensees, certificate.commitments.licensees)
    for subject, opened in Commitments.to(key, epoch, licensees):
        if not hmac.compare_digest(opened or "", getattr(certificate.commitments, subject) or ""):
            raise InputError(f"the certificate does not commit to the disclosed {subject}")
    keys = {epoch.number: EpochKeys.derive(key, epoch.digest, disclosure.disclosed, epoch.scheme)}
    profile = Profile(
        certificate.mark,
        (epoch,),
        # No file says how long its probes lasted, so their expiry cannot date them.
        probing=Probing(hours=MAX_HOUR),
        parameters=read_parameters(parameters, "bundle"),
    )
    return Mark(profile, KeyRing("server", certificate.mark, keys, licensees=licensees))


def _certified_licensees(key: bytes, disclosed: list[str], commitment: str) -> tuple[str, ...]:
    """Licensees are only ever appended, so those of an earlier certificate are a prefix."""
    for count in range(len(disclosed), -1, -1):
        if hmac.compare_digest(commit_to_licensees(key, disclosed[:count]), commitment):
            return tuple(disclosed[:count])
    return tuple(disclosed)


def _exchanges(mark: Mark, bundle: Bundle) -> list[Exchange]:
    exchanges = []
    for number, sent in enumerate(bundle.probes, 1):
        if sent.reply >= len(bundle.replies):
            raise InputError(f"the reply to probe {number} is missing")
        exchanges.append(
            Exchange(
                _probe(mark, sent),
                bundle.replies[sent.reply],
                **sent.model_dump(exclude={"text", "token", "reply", "reading"}),
            )
        )
    if (place := next(unexplained_swaps(mark, exchanges), None)) is not None:
        raise InputError(f"probe {place + 1} is paired with the reply to another probe")
    if {sent.reply for sent in bundle.probes} != set(range(len(bundle.replies))):
        raise InputError("the bundle holds a reply whose probe is missing")
    return exchanges


def _probe(mark: Mark, sent: SentProbe) -> Probe:
    named = (probe for probe in mark.find_probes(sent.text) if probe.token == sent.token)
    return next(named, None) or mark.authenticate(sent.text)


def _complete_runs(exchanges: Sequence[Exchange]) -> int:
    """The number of runs. A `parameters` probe has no number, so it is a run of its own."""
    runs: defaultdict[int | bytes, list[int]] = defaultdict(list)
    for probe in (exchange.probe for exchange in exchanges):
        runs[probe.sigma if probe.run is None else probe.run].append(probe.index)
    for indices in runs.values():
        if len(set(indices)) < len(indices):
            raise InputError("a probe is in the bundle twice")
        if missing := set(range(max(indices))) - set(indices):
            raise InputError(f"probe {min(missing) + 1} of its run is missing")
    return len(runs)


def _paid_verdict(mark: Mark, inquiry: Inquiry, bundle: Bundle, threshold: float) -> Verdict:
    if (left_out := bundle.left_out) is None:
        return inquiry.verdict(mark, threshold)
    verdict = inquiry.verdict(mark, threshold + left_out.bits)
    note = (
        f"The suspect was also sent {counted(left_out.probes, 'probe')} of "
        f"{counted(left_out.epochs, 'other epoch')}, which this key cannot open. By the bundle's "
        f"own account they cost {counted(left_out.bits, 'bit')}, and that is taken off here."
    )
    return replace(
        verdict,
        bits=verdict.bits - left_out.bits,
        threshold=float(threshold),
        probes=tuple(p._replace(total_bits=p.total_bits - left_out.bits) for p in verdict.probes),
        notes=(note, *verdict.notes),
    )


def _read_differently(mark: Mark, inquiry: Inquiry, bundle: Bundle) -> list[int] | None:
    if any(sent.reading is None for sent in bundle.probes):
        return None
    pairs = enumerate(zip(bundle.probes, inquiry.heard, strict=True), 1)
    return [n for n, (sent, heard) in pairs if sent.reading != reading_digest(mark, heard)]


def _version_notes(made_with: Versions, differing: list[int] | None) -> Iterator[str]:
    """The bound needs readers and a rule that were fixed before the replies were seen."""
    if differing:
        yield (
            f"Today's reading differs from that of the bundle's maker, {made_with}, "
            f"for {counted(len(differing), 'probe')} ({', '.join(map(str, differing))}). "
            "Audit with that release too, and rely on the weaker verdict."
        )
    elif differing is None:
        yield (
            f"The bundle was made by {made_with}, which did not record what it read. "
            "Today's readers and rule may give another verdict than that release does."
        )
    elif made_with.rule != VERSIONS.rule:
        yield (
            f"The bundle was made by {made_with}, and today's rule is another. "
            "Audit with that release too, and rely on the weaker verdict."
        )


def _unknown(
    bundle: Bundle, certificate: Certificate, published: bool, pinned: bool
) -> Iterator[str]:
    if bundle.signer == certificate.signer:
        yield (
            "The owner made this bundle, so it rests on the owner's good faith: "
            "whoever holds the key can write any reply."
        )
    elif not pinned:
        yield (
            "Who signed the bundle: it could be the owner, under another key. "
            "Ask the referee for its fingerprint, and pass --signer."
        )
    if published:
        yield "When the certificate was published, and that it was the owner's only one then."
    else:
        yield "Whether the certificate was published before the probes. Pass it as --certificate."
    whence = "came from the suspect that it names." if bundle.suspect else "whose they are."
    yield (
        f"That the replies are true, and {whence} "
        "After the disclosure anyone can write such a bundle, with any dates."
    )
    yield "That no other run was discarded, and that the last probes were not cut off."
    yield (
        "That the key stayed secret until its disclosure, and that no request led the suspect "
        "to a route, a receipt or a service of the owner's."
    )
    if any(sent.select for sent in bundle.probes):
        yield "That the JSONPath which selects the calls was chosen without sight of a route."


def _unknown_of_copies(verdict: Verdict, uncertified: int) -> Iterator[str]:
    if verdict.licensee is not None:
        yield "That the licensee did wrong: the owner can give any licensee's answers too."
    elif uncertified and not verdict.verified:
        yield (
            "Whether the copy of a later licensee answered: "
            f"{uncertified:,} came after this certificate, and only those in it are tried."
        )
