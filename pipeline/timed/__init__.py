"""What the stages do for a corpus of timed notes, which has no bars, voices or tempo."""
