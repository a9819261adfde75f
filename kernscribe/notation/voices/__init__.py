"""Staff assignment, voice separation, and cutting the voices into bars."""
