"""Turn timed notes into a score: rhythm, pitch spelling, and voices."""
