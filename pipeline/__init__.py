"""The data stages, from scores to shards. Run one with ``python -m pipeline.<stage>``."""
