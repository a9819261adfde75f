"""Speed, measured side by side on the same cores: ``make bench`` and ``make bench-scale``."""

import model  # noqa: F401 - it sets OpenMP up as training has it, before torch is imported
