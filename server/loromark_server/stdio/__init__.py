"""The relay between a host on standard input and output and an upstream process.

The bytes of each enter, and leave for the other unchanged. Only a probe's line is taken out, and
its answer put in.
"""
