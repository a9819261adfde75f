"""The values of ABC's fields for key, clef, meter, unit length, tempo and the order of parts."""

import re
from dataclasses import dataclass, field, replace
from fractions import Fraction

from kernscribe.durations import Quarters
from kernscribe.io.conversion.form import MAX_PLAYED_SPANS
from kernscribe.io.conversion.measures import alter_in_signature, mode_to_fifths, signature_to_key
from kernscribe.io.kern.interpretations import MAX_TEMPO
from kernscribe.pitch import LETTERS, Interval, Key, letter_to_fifths
from kernscribe.score import Meter

ACCIDENTALS = {"__": -2, "_": -1, "=": 0, "^": 1, "^^": 2}

_TONIC = re.compile(r"(?![Bb]a(?:ss|ri)|alto|clef|exp)([A-Ga-g])([#b♯♭]?) *([A-Za-z]*)(=?)")
_KEY_ACCIDENTAL = re.compile(r"(?<![\w=])((?:(?:__|\^\^|[_^=])[A-Ga-g][,']*)+)(?!\w)")
_CLEF = re.compile(
    r"\b(?:clef *= *[A-Za-z]+|(?:treble|alto|tenor|baritone|bass|perc)(?![a-z]))[1-5]?([+-]8)?"
)
_SETTING = re.compile(r"\b(transpose|t|octave) *= *([+-]?[0-9]{1,2})\b")
_QUOTED = re.compile(r'"([^"]*)"')
_FRACTION = re.compile(r"([0-9]{1,4})(?: */ *([0-9]{1,4}))?")


class FieldError(ValueError):
    """A field whose value cannot be understood. It is passed over, with a finding."""


@dataclass(frozen=True)
class Settings:
    """What the fields have set for one voice.

    Attributes:
        key: The key as written.
        alters: The sharps (negative for flats) that the signature gives to each letter.
        meter: None is free time.
        unit: The unit note length in quarters, once a field or the first note has fixed it.
        clef_octaves: The octaves that a clef such as ``treble-8`` adds.
        octaves: The octaves that ``octave=`` adds.
        semitones: The semitones that ``transpose=`` adds.
        is_drums: The clef is that of percussion.
    """

    key: Key = field(default_factory=Key)
    alters: dict[str, int] = field(default_factory=dict)
    meter: Meter | None = None
    unit: Quarters | None = None
    clef_octaves: int = 0
    octaves: int = 0
    semitones: int = 0
    is_drums: bool = False

    @property
    def interval(self) -> Interval:
        """The interval from the written pitch to the sounding one."""
        semitones = self.semitones + 12 * (self.octaves + self.clef_octaves)
        return Interval(semitones, (7 * semitones + 5) % 12 - 5)

    @property
    def unit_length(self) -> Quarters:
        """With no ``L:`` field, the unit is a sixteenth in a meter under 3/4, or else an eighth."""
        is_short = self.meter is not None and self.meter.length < 3
        return self.unit or Fraction(1, 4 if is_short else 2)


def with_clef(settings: Settings, text: str) -> Settings:
    """Apply the clef and the transposition of a ``K:`` or ``V:`` field."""
    text = _QUOTED.sub("", text)
    if clef := _CLEF.search(text):
        octaves = int(clef[1] or 0) // 8
        settings = replace(settings, clef_octaves=octaves, is_drums="perc" in clef[0])
    for name, value in _SETTING.findall(text):
        if name == "octave":
            settings = replace(settings, octaves=int(value))
        else:
            settings = replace(settings, semitones=int(value))
    return settings


def with_key(settings: Settings, text: str) -> Settings:
    """Apply a ``K:`` field, such as ``F#m``, ``D phr ^f``, ``D exp _b`` or ``clef=bass``."""
    key, alters = settings.key, dict(settings.alters)
    if text[:2] in ("HP", "Hp"):  # The Highland pipes have F sharp and C sharp, printed or not.
        key, alters = Key(2), _signature(2)
    elif not text or text.lower().startswith("none"):
        key, alters = Key(), {}
    elif tonic := _TONIC.match(text):
        mode = "minor" if tonic[3].lower() == "m" and not tonic[4] else tonic[3]
        mode = mode if mode_to_fifths(mode) is not None else "major"
        alter = (tonic[2] in ("#", "♯")) - (tonic[2] in ("b", "♭"))
        sharps = letter_to_fifths(tonic[1], alter) - (mode_to_fifths(mode) or 0)
        key, alters = signature_to_key(sharps, mode), _signature(sharps)
    elif not (_CLEF.search(text) or "=" in text or _KEY_ACCIDENTAL.search(text)):
        raise FieldError
    if re.search(r"exp\b", text):
        alters = {}
    for run in _KEY_ACCIDENTAL.findall(re.sub(r"^\w+#?(?=[_^])", "", text)):
        for sign, letter in re.findall(r"([_^=]+)([A-Ga-g])", run):
            alters[letter.upper()] = ACCIDENTALS[sign]
    if re.search(r"exp\b", text):
        sharps = sum(alters.values())
        key = Key(sharps if abs(sharps) <= 7 and _signature(sharps) == _altered(alters) else 0)
    return with_clef(replace(settings, key=key, alters=alters), text)


def _signature(sharps: int) -> dict[str, int]:
    return _altered({letter: alter_in_signature(letter, sharps) for letter in LETTERS})


def _altered(alters: dict[str, int]) -> dict[str, int]:
    return {letter: alter for letter, alter in alters.items() if alter}


def parse_meter(text: str) -> Meter | None:
    """Read ``6/8``, ``C``, ``C|`` or ``(2+3)/8``. None is free time."""
    text = re.sub(r"[ ()]", "", text)
    if not text or text.lower() == "none":
        return None
    if text.upper() in ("C", "C|"):
        return Meter(2, 2) if "|" in text else Meter(4, 4)
    match = re.match(r"([0-9]{1,3}(?:\+[0-9]{1,3}){0,9})/([1-9][0-9]{0,2}?)(?![0-9])", text)
    if not match or not 0 < (beats := sum(map(int, match[1].split("+")))) < 1000:
        raise FieldError
    return Meter(beats, int(match[2]))


def parse_unit(text: str) -> Quarters:
    """Read a note length such as ``1/8``, in quarters."""
    match = _FRACTION.match(text)
    if not match or not int(match[1]) or not int(match[2] or 1):
        raise FieldError
    return Fraction(4 * int(match[1]), int(match[2] or 1))


def parse_tempo(text: str, unit: Quarters) -> tuple[str, float | None]:
    """Return the words and the quarters a minute of a ``Q:`` field, such as ``"Slow" 3/8=50``.

    The old forms ``120`` and ``C2=120`` count in the `unit` note length.
    """
    words, rest = " ".join(_QUOTED.findall(text)), _QUOTED.sub(" ", text)
    beats, _, count = rest.rpartition("=")
    figure = re.search(r"([0-9]{1,4}(?:\.[0-9]{1,6})?)(?: *- *([0-9]{1,4}))?", count)
    if not figure or "/" in count:
        return words or rest.strip(), None
    if old := re.fullmatch(r"\s*(?:[CL]([0-9]?))?\s*", beats):
        beat = unit * int(old[1] or 1)
    else:
        beat = sum((parse_unit(each[0]) for each in _FRACTION.finditer(beats)), Fraction(0))
    tempo = round(float(beat) * (float(figure[1]) + float(figure[2] or figure[1])) / 2, 2)
    if not 1 <= tempo <= MAX_TEMPO:
        raise FieldError
    return words, tempo


def parse_order(text: str) -> list[str]:
    """Unfold a header's ``P:`` field, such as ``A(BC)2``. Any other text gives no order."""
    text = re.sub(r"[ .]", "", text)
    if not re.fullmatch(r"[A-Z(][A-Z()0-9]*", text):
        return []
    groups, last = [""], ""
    for token in re.findall(r"[0-9]{1,3}|.", text):
        if token == "(":
            groups.append("")
            last = ""
        elif token.isdigit():
            groups[-1] += last * (int(token) - 1)
        elif token != ")" or len(groups) > 1:
            last = groups.pop() if token == ")" else token
            groups[-1] += last
        if len(groups[-1]) > MAX_PLAYED_SPANS:
            raise FieldError
    return list("".join(groups))
