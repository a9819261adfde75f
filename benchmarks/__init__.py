"""Speed, measured side by side on the same cores: ``make bench`` and ``make bench-scale``."""
