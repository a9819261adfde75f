"""Meter estimation, beat tracking and rhythm quantisation."""
