"""Make the accent network's training data: passages of open scores, played by a program."""
