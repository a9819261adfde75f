"""Train the network of `kernscribe.notation.rhythm.accents`, on music21's scores alone."""
