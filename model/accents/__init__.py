"""Train the network of `kernscribe.piano.accents`, on music21's scores alone."""
