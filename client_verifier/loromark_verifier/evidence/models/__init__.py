"""The ways to bet on a route: matches and a route enter, log2 E leaves."""
