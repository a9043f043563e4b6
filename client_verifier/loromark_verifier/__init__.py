"""The prober's side of loromark: `verify` turns a suspect's traces into a verdict."""

from loromark_verifier.reply import Reply
from loromark_verifier.verdict import Verdict
from loromark_verifier.verification import verify

__all__ = ["Reply", "Verdict", "verify"]
