"""Averages the models' bets over a series of probes. Every weight is set before its probe."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from loromark_verifier.evidence.arrays import Floats

# How much the priors count beside the probes seen so far, as a number of probes. Less than one,
# so that a single reply outvotes them.
_PRIOR_PROBES = 0.5
_ABSTAINING = 0.2  # The prior of the model that bets nothing. It then costs the rest 0.3 bits.


class Mixture(NamedTuple):
    totals: Floats  # [probe, copy]: log2 E of this probe and all before it.
    bits: Floats  # [probe, model, copy]: what was mixed. The last model bets nothing.
    favour: Floats  # [model, copy]: the weight that each model has earned by the end.

    def best(self) -> list[tuple[int, float]]:
        """For the first copy: the model that explains each probe best, and its log2 E.

        Where betting nothing does better, that is the first model and 0.
        """
        bits = self.bits[..., 0]
        models = (bits + np.log2(self.favour[:, 0])).argmax(axis=1)
        return [
            (int(model), float(row[model])) if model < len(row) - 1 else (0, 0.0)
            for model, row in zip(models, bits, strict=True)
        ]


def mix(bits: Floats, priors: Floats) -> Mixture:
    """Combine log2 E given as [probe, model, copy]. The priors are in proportion.

    Half of the stake says that one model fits every reply, and so pays for its choice once. The
    other half chooses again at each probe, favouring the models that have fitted so far. One of
    them bets nothing, so a useless reply costs that half very little.
    """
    bits = np.pad(bits, ((0, 0), (0, 1), (0, 0)))
    priors = np.append(priors / priors.sum() * (1 - _ABSTAINING), _ABSTAINING)
    log_priors = np.log2(priors)[:, None]
    steady = np.logaddexp2.reduce(bits.cumsum(axis=0) + log_priors, axis=1)
    votes = np.repeat(_PRIOR_PROBES * priors[:, None], bits.shape[2], axis=1)
    gains = np.empty_like(steady)
    for probe, scores in enumerate(bits):
        staked = scores + np.log2(votes / votes.sum(axis=0))
        gains[probe] = np.logaddexp2.reduce(staked, axis=0)
        votes += np.exp2(staked - gains[probe]) * scores.any(axis=0)  # An empty reply has no say.
    return Mixture(np.logaddexp2(steady, gains.cumsum(axis=0)) - 1, bits, votes)
