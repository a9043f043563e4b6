"""The evidence rule. `docs/bound.md` proves its bound.

names, matching      what each shown call may stand for; they never see a route
ordered, unordered   the ways to bet on a route, given a trace
named, renamed       the models: those bets, trusting the shown names or learning aliases
mixture, weighing    the average of all the bets, over the readings and the probes
copies               the copy that answered, and the payment for choosing it
message, picture,
explaining           what else a verdict shows; none of it is ever scored
rule                 puts the verdict together
"""
