"""Standard MIDI Files: reading performances, and writing scores."""
