"""Staff assignment, voice separation, and written lengths."""
