"""The data stages, from scores to shards. Run one with ``python -m pipeline.<stage>``."""

import kernscribe  # noqa: F401 - it makes the old paths of moved modules importable
