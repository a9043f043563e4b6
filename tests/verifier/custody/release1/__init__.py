"""The files beside this one were written by the first release. They are never made again."""
