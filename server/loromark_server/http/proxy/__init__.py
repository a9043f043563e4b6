"""The reverse proxy. A caller's request enters `reverse`, and leaves for the one HTTP upstream.

An ordinary request becomes an `exchange`, byte for byte but for the `forwarding` headers. A probe
is answered once `admission` has asked the upstream. `old_streams` does that for HTTP+SSE.
"""
