"""A verdict enters, and leaves for people: in the `terminal`, as a `page`, or as JSON (`summary`).

The page also gets the replies, in a `dossier`, and sets each beside its evidence in `exhibits`.
"""
