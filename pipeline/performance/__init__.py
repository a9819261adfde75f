"""Plan each performance, and turn its score into notes with human timing."""
