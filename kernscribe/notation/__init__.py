"""Turn timed notes into a transcription that can be saved and corrected, and that into a score."""
