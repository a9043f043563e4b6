"""What `init`, `install` and `doctor` do. Typed options enter, results leave, and nothing prints.

`marking` examines a server and saves its mark, from the choices of `lookups` and `cataloguing`.
`installing` puts that mark around a host's server, and `checkup` checks it later.
"""
