"""The data stages, from scores to spectrogram shards. Run one with ``python -m pipeline.<stage>``."""
