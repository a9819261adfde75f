"""Networks, losses and data loading, and the stages from ``train`` to ``report``."""

import os

import kernscribe  # noqa: F401 - it makes the old paths of moved modules importable

# An OpenMP thread that waits for another spins for some milliseconds before it sleeps. If another
# program is busy, it thereby keeps the awaited thread off its core. This count is some 30
# microseconds. GNU's OpenMP reads it once, as torch is imported.
if "OMP_WAIT_POLICY" not in os.environ:
    os.environ.setdefault("GOMP_SPINCOUNT", "1000")
