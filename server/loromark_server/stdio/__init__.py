"""The relay between a host on standard input and output and an upstream process."""
