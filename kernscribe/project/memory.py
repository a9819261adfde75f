"""Have glibc reuse the memory of large arrays, which costs less than getting new pages."""

import ctypes
import sys

# The numbers of mallopt's settings.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_M_MMAP_MAX = -4


def keep_freed_memory(most: int, *, largest: int | None = None) -> None:
    """Keep up to `most` freed bytes for reuse. Without glibc, this does nothing.

    An array of over `largest` bytes, if that is given, still goes back to the system at once.
    """
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        libc.mallopt(_M_TRIM_THRESHOLD, most)
        if largest is None:
            libc.mallopt(_M_MMAP_MAX, 0)
        else:
            libc.mallopt(_M_MMAP_THRESHOLD, largest)
