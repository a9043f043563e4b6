"""Testimony enters, and a verdict leaves. `docs/bound.md` proves its bound.

matching/            what each call, word or number may stand for; it never sees a secret
strands              the secrets to weigh against: the route, the receipt's words, its numbers
models/              the ways to bet on a secret, given what was shown
mixture, weighing    the average of all the bets, over the readings and the probes
copies               the copy that answered, and the payment for choosing it
explaining/          what else a verdict shows; none of it is ever scored
rule                 puts the verdict together

A constant that is not derived where it stands was set by judgement, for the reason beside it. None
comes from real suspects' traces. A model's priors, rates and limits can only cost evidence:
`benchmarks/robustness.py` and `benchmarks/questions.py` measure what they yield together.
"""

# Raise it whenever the same testimony may get other bits. Bundles and audits record it.
RULE_VERSION = 2
