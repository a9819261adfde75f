"""Tokenisers whose labels are timed notes."""
