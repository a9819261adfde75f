"""Humdrum ``**kern``: tokens, spines, reading and writing."""
