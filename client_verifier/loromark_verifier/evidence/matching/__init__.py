"""A reply enters; what each part of it may stand for leaves. No route is known here."""
