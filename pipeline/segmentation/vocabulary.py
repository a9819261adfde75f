"""The vocabulary filter of Román et al. (2019): which bars may be in a sample."""

from fractions import Fraction
from functools import lru_cache
from typing import Annotated

from pydantic import Field, PositiveInt

from kernscribe.durations import Quarters, split_dots
from kernscribe.project.params import Section
from kernscribe.score import Bar

Midi = Annotated[int, Field(ge=0, le=127)]


class Vocabulary(Section):
    double_dots: bool = False
    double_accidentals: bool = False
    other_tuplets: bool = False
    shortest: PositiveInt = 96
    lowest: Midi = 36
    highest: Midi = 100

    @property
    def fifths(self) -> range:
        """The spellings allowed, as places on the line of fifths."""
        return range(-15, 20) if self.double_accidentals else range(-8, 13)

    def objection(self, bar: Bar) -> str | None:
        """Return why a bar is outside the vocabulary, or None if it is not."""
        if any(len(voice) > 1 for voice in bar.voices):
            return "split_spine"
        fifths = self.fifths
        for event in bar.events():
            if not event.duration:
                continue
            if reason := _duration_objection(*event.duration.as_integer_ratio(), self):
                return reason
            if len(event.notes) > 1:
                return "chord"
            for note in event.notes:
                if note.pitch.fifths not in fifths:
                    return "double_accidental"
                if not self.lowest <= note.pitch.midi <= self.highest:
                    return "out_of_range"
        return None


@lru_cache(maxsize=1024)
def _duration_objection(numerator: int, denominator: int, vocabulary: Vocabulary) -> str | None:
    duration: Quarters = Fraction(numerator, denominator)
    value, dots = split_dots(duration) or (duration, 0)
    if dots > 1 and not vocabulary.double_dots:
        return "double_dot"
    tuplet = value.denominator // (value.denominator & -value.denominator)
    if (tuplet > 3 or not split_dots(duration)) and not vocabulary.other_tuplets:
        return "other_tuplet"
    return "too_short" if value < Fraction(4, vocabulary.shortest) else None
