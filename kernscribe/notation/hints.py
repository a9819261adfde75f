"""What the user already knows of the music: its tempo, meter and key."""

import re
from dataclasses import dataclass

from kernscribe.errors import KernscribeError
from kernscribe.pitch import Key, letter_to_fifths
from kernscribe.score import Meter

_KEY = re.compile(
    r"([a-g])(?:(#|\u266f|sharp)|(b|-|\u266d|flat))?(?:((?-i:m)|min|minor)|m|maj|major)?",
    re.IGNORECASE,
)


@dataclass(frozen=True, kw_only=True)
class Hints:
    """Each hint that is given holds in the result. `tempo` is in quarters a minute."""

    tempo: float | None = None
    meter: Meter | None = None
    key: Key | None = None

    def __post_init__(self) -> None:
        if self.tempo is not None and not 10 <= self.tempo <= 1000:
            raise ValueError(f"a tempo must be from 10 to 1000 quarters a minute, not {self.tempo}")
        if self.meter and not (
            0 < self.meter.beats <= 64 and self.meter.unit in (1, 2, 4, 8, 16, 32)
        ):
            raise ValueError(f"{self.meter} is not a time signature")


def parse_hints(tempo: float | None, meter: str | None, key: str | None) -> Hints:
    """Read hints as people write them: ``3/4``; ``G``, ``Bb``, ``F#m`` or ``E flat minor``."""
    try:
        return Hints(
            tempo=tempo,
            meter=None if meter is None else _parse_meter(meter),
            key=None if key is None else _parse_key(key),
        )
    except ValueError as error:
        raise KernscribeError(str(error)) from None


def _parse_meter(text: str) -> Meter:
    plain = "".join(text.upper().split())
    match = re.fullmatch(r"([0-9]{1,3})/([0-9]{1,3})", {"C": "4/4", "C|": "2/2"}.get(plain, plain))
    if not match:
        raise ValueError(f"a meter is written like 3/4, not {text!r}")
    return Meter(int(match[1]), int(match[2]))


def _parse_key(text: str) -> Key:
    match = _KEY.fullmatch(re.sub(r"[ _]|-(?=[a-zA-Z]{3})", "", text))
    if not match:
        raise ValueError(f"a key is written like G, Bb or F#m, not {text!r}")
    tonic, minor = letter_to_fifths(match[1], bool(match[2]) - bool(match[3])), bool(match[4])
    sharps = tonic - 3 * minor
    if abs(sharps) > 7:
        raise ValueError(f"the key {text} has more than seven sharps or flats; name it another way")
    return Key(sharps, tonic, minor)
