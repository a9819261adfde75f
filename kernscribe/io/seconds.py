"""Times as people write them: ``65.5``, or ``1:05.5``."""

import re

_CLOCK = re.compile(r"(?:([0-9]{1,3}):(?=[0-5][0-9]:))?([0-9]{1,4}):([0-5][0-9](?:\.[0-9]*)?)")


def parse_seconds(text: str) -> float:
    """Read seconds, ``m:ss`` or ``h:mm:ss``, with a decimal point or comma.

    Raises:
        ValueError: The text is none of those.
    """
    plain = text.strip().replace(",", ".")
    if match := _CLOCK.fullmatch(plain):
        return round(3600 * int(match[1] or 0) + 60 * int(match[2]) + float(match[3]), 9)
    try:
        return float(plain)
    except ValueError:
        raise ValueError(f"a time is written like 65.5 or 1:05.5, not {text[:40]!r}") from None


def seconds_to_text(second: float) -> str:
    """Return a time for a message, as it could be typed."""
    return f"{round(second, 3):.10g} s"
