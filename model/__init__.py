"""Networks, losses and data loading, and the stages from ``train`` to ``report``."""

import kernscribe  # noqa: F401 - it makes the old paths of moved modules importable
