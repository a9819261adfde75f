"""A score as its players see it: named parts on staves, with clefs, at written pitch."""

from dataclasses import replace
from typing import NamedTuple

from kernscribe.engraving.clefs import choose_clefs
from kernscribe.instruments import UNISON, Clef, Instrument
from kernscribe.pitch import Interval
from kernscribe.score import Bar, Event, Score

_MOST_SHARPS = 6
"""A transposed key with more sharps or flats than this is written as its enharmonic twin."""


class PrintedPart(NamedTuple):
    """One player's part.

    Attributes:
        name: Its name, which may be empty.
        instrument: Its instrument, if that is known.
        bars: Its bars at written pitch, whose voices are its staves from the top down. Only the
            top part keeps the markings, and only the top keyboard the pedal marks.
        clefs: The clef of each of those staves in each bar.
    """

    name: str
    instrument: Instrument | None
    bars: list[Bar]
    clefs: list[list[Clef]]

    @property
    def transposition(self) -> Interval:
        """The interval from the sounding pitch to the written one."""
        return self.instrument.transposition if self.instrument else UNISON


def printed_parts(score: Score) -> list[PrintedPart]:
    """Return the parts from the top of the score down."""
    clefs, parts = choose_clefs(score), list[PrintedPart]()
    for voices in reversed(score.parts):
        instrument = score.instruments[voices[0]] if score.instruments else None
        name = score.voice_names[voices[-1]] if score.voice_names else ""
        bars = [
            replace(
                bar,
                voices=tuple(bar.voices[voice] for voice in reversed(voices)),
                markings=() if parts else bar.markings,
                pedal=bar.pedal if voices[0] == pedal_voice(score) else (),
            )
            for bar in score.bars
        ]
        if instrument and instrument.transposition != UNISON:
            bars = [_transposed(bar, instrument.transposition) for bar in bars]
        parts.append(PrintedPart(name, instrument, bars, [clefs[v] for v in reversed(voices)]))
    return parts


def pedal_voice(score: Score) -> int:
    """Return the voice under which the pedal marks stand: the lower staff of the top keyboard."""
    return next((part[0] for part in reversed(score.parts) if len(part) > 1), 0)


def _transposed(bar: Bar, interval: Interval) -> Bar:
    sharps = bar.key.sharps + interval.fifths
    if abs(sharps) > _MOST_SHARPS:
        interval = interval._replace(fifths=interval.fifths + (12 if sharps < 0 else -12))

    def move(event: Event) -> Event:
        notes = (n._replace(pitch=n.pitch.transposed(interval).simplified()) for n in event.notes)
        return event._replace(notes=tuple(notes))

    return replace(bar.map_events(move), key=bar.key.transposed(interval))
