"""Serving over HTTP. A mark, an upstream and `Settings` enter `serving.serve`, which listens.

A request passes the `guard`, and then the reverse `proxy` or the `hosted` bridge to a stdio
upstream. Both ask the `steerer` whether the mark answers it. `remote` is the bridge the other way,
and listens on no port. All three stand on `wire`.
"""
