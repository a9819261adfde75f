"""Metronome markings for scores that have only tempo words, or nothing."""
