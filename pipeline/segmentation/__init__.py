"""Cut scores into fragments of a few bars, and timed notes into segments of a few seconds."""
