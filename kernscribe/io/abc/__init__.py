"""Read ABC notation, by version 2.1 of its standard."""

from kernscribe.io.abc.reader import read_abc

ABC_SUFFIX = ".abc"

__all__ = ["ABC_SUFFIX", "read_abc"]
