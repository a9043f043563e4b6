"""The evidence rule. `docs/bound.md` proves its bound.

names, matching      what each shown call may stand for; they never see a route
ordered, unordered,
renamed              the models: each bets on the route, given the trace
mixture              the average of all the bets, over the probes
message, picture     what else a verdict shows; neither is ever scored
rule                 puts these together for every copy, and pays for the choice
"""
