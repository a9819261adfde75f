"""Find a corpus's files, read them, and group them into works."""
