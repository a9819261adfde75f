"""Tokenisers whose labels are ``**kern`` scores."""
