"""Averages the models' bets over a series of probes. Every weight is set before its probe."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from loromark_verifier.evidence.matching import Floats

# How much the priors count beside the probes seen so far, as a number of probes.
_PRIOR_PROBES = 0.5


class Mixture(NamedTuple):
    totals: Floats  # [probe, copy]: log2 E of this probe and all before it.
    shares: Floats  # [probe, model, copy]: each model's part in explaining the probe.


def mix(bits: Floats, priors: Floats) -> Mixture:
    """Combine log2 E given as [probe, model, copy]. The priors sum to 1.

    Half of the stake says that one model fits every reply, and so pays for its choice once. The
    other half chooses again at each probe, favouring the models that have fitted so far. One of
    them bets nothing, so a useless reply costs that half very little.
    """
    log_priors = np.log2(priors)[:, None]
    steady = np.logaddexp2.reduce(bits.cumsum(axis=0) + log_priors, axis=1)
    votes = np.repeat(_PRIOR_PROBES * priors[:, None], bits.shape[2], axis=1)
    gains, shares = np.empty_like(steady), np.empty_like(bits)
    for probe, scores in enumerate(bits):
        staked = scores + np.log2(votes / votes.sum(axis=0))
        gains[probe] = np.logaddexp2.reduce(staked, axis=0)
        shares[probe] = np.exp2(staked - gains[probe])
        votes += shares[probe] * scores.any(axis=0)  # An empty reply has no say.
    return Mixture(np.logaddexp2(steady, gains.cumsum(axis=0)) - 1, shares)
