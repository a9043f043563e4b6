"""The bridge that serves an HTTP upstream over stdio. The host's lines enter, and requests leave.

The `bridge` steers each line. The `client` sends the rest by `streamable` HTTP or by `old_sse`,
both through `web`. Whatever comes back reaches the host through the `inbox`.
"""
