"""A trace's events enter; one reply for each probe leaves. No route is known here."""

import loromark_verifier.traces  # noqa: F401  It must load first, until it stops importing this.

READERS_VERSION = 2  # Of all that turns a raw reply into testimony. The first release had 1.
