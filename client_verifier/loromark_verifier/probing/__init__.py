"""Probes a live suspect. `loop.Prober` is the way in; `targets` has the kinds of suspect."""
