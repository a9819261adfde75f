"""What the user already knows of the music: its tempo, meter, key and pickup."""

import re
from dataclasses import dataclass
from fractions import Fraction

from kernscribe.durations import Quarters
from kernscribe.errors import KernscribeError
from kernscribe.pitch import Key, letter_to_fifths
from kernscribe.score import Meter

TEMPOS = (10, 1000)
"""The slowest and the fastest tempo that may be given, in quarters a minute."""
_KEY = re.compile(
    r"([a-g])(?:(#|\u266f|sharp)|(b|-|\u266d|flat))?(?:((?-i:m)|min|minor)|m|maj|major)?",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[0-9]{1,4}/0*[1-9][0-9]{0,3}|[0-9]{1,4}\.?|[0-9]{0,4}\.[0-9]{1,20}")
_PICKUP_PARTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 5, 7)
"""A pickup is a whole number of one of these parts of a quarter."""
_PICKUP_ROUNDING = 0.007
"""A decimal pickup may be this many quarters from its exact value, as 0.33 is from a third."""
_LONGEST_FOUND_BAR = 6
"""The length in quarters of 12/8, the longest bar that is found without a hint."""


@dataclass(frozen=True, kw_only=True)
class Hints:
    """Each hint that is given holds in the result.

    Attributes:
        tempo: Quarter notes a minute, roughly as played.
        meter: The time signature of every bar.
        key: The key.
        pickup: The quarters from the first note to the next barline, or 0 if the note is on one.
    """

    tempo: float | None = None
    meter: Meter | None = None
    key: Key | None = None
    pickup: Quarters | None = None

    def __post_init__(self) -> None:
        if self.tempo is not None and not TEMPOS[0] <= self.tempo <= TEMPOS[1]:
            limits = f"from {TEMPOS[0]} to {TEMPOS[1]} quarters a minute"
            raise ValueError(f"a tempo must be {limits}, not {self.tempo}")
        if self.meter and not (
            0 < self.meter.beats <= 64 and self.meter.unit in (1, 2, 4, 8, 16, 32)
        ):
            raise ValueError(f"{self.meter} is not a time signature")
        if self.pickup is None:
            return
        if self.pickup < 0:
            raise ValueError(f"a pickup cannot be negative, as {float(self.pickup):g} is")
        if self.pickup > (self.meter.length if self.meter else _LONGEST_FOUND_BAR):
            bar = f"a bar of {self.meter}" if self.meter else "a usual bar; give the meter too"
            raise ValueError(f"a pickup of {float(self.pickup):g} quarters is longer than {bar}")


def parse_hints(
    tempo: float | None,
    meter: str | None,
    key: str | None,
    pickup: str | float | Fraction | None = None,
) -> Hints:
    """Read hints as people write them.

    Args:
        tempo: Quarter notes a minute.
        meter: A time signature, such as ``3/4`` or ``C``.
        key: A key, such as ``G``, ``Bb``, ``F#m`` or ``E flat minor``.
        pickup: A number of quarters, such as ``1``, ``0.5`` or ``2/3``.

    Raises:
        KernscribeError: A hint cannot be read, or cannot hold.
    """
    try:
        return Hints(
            tempo=tempo,
            meter=None if meter is None else _parse_meter(meter),
            key=None if key is None else _parse_key(key),
            pickup=None if pickup is None else _parse_pickup(pickup),
        )
    except ValueError as error:
        raise KernscribeError(str(error)) from None


def _parse_meter(text: str) -> Meter:
    plain = "".join(text.upper().split())
    match = re.fullmatch(r"([0-9]{1,3})/([0-9]{1,3})", {"C": "4/4", "C|": "2/2"}.get(plain, plain))
    if not match:
        raise ValueError(f"a meter is written like 3/4, not {text!r}")
    return Meter(int(match[1]), int(match[2]))


def _parse_pickup(value: str | float | Fraction) -> Quarters:
    text = str(value).strip().replace(",", ".")
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"a pickup is a number of quarters, like 0, 1.5 or 2/3, not {value!r}")
    quarters = Fraction(text)
    nearest = (Fraction(round(quarters * parts), parts) for parts in _PICKUP_PARTS)
    exact = min(nearest, key=lambda each: abs(each - quarters))
    if abs(exact - quarters) > _PICKUP_ROUNDING:
        raise ValueError(f"a pickup of {text} quarters is no note value; try {exact}")
    return exact


def _parse_key(text: str) -> Key:
    match = _KEY.fullmatch(re.sub(r"[ _]|-(?=[a-zA-Z]{3})", "", text))
    if not match:
        raise ValueError(f"a key is written like G, Bb or F#m, not {text!r}")
    tonic, minor = letter_to_fifths(match[1], bool(match[2]) - bool(match[3])), bool(match[4])
    sharps = tonic - 3 * minor
    if abs(sharps) > 7:
        raise ValueError(f"the key {text} has more than seven sharps or flats; name it another way")
    return Key(sharps, tonic, minor)
