"""A standard MIDI file, type 1, with a track for each voice.

The notes lie on the score's grid. For a transcription, the tempo map puts each at the time when it
was heard, so that the file plays in step with the recording. A score that was heard note by
note is written as it was played, with its velocities, on no grid.
"""

import io
import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate, pairwise

import mido

from kernscribe.durations import Quarters
from kernscribe.io.playback import DEFAULT_TEMPO, notes_in_quarters
from kernscribe.io.text import plain_words
from kernscribe.pitch import fifths_to_letter
from kernscribe.score import ZERO, Meter, Score

TICKS = 480
"""The file's resolution, in ticks a quarter."""
_VELOCITY = 80
"""The MIDI velocity of every written note."""
_SLOWEST = 16.0
"""MIDI cannot make a quarter last much longer than this many seconds."""
_CHANNELS = [channel for channel in range(16) if channel != 9]  # The tenth is for drums.

Timed = tuple[int, mido.Message | mido.MetaMessage]


def score_to_midi(score: Score) -> bytes:
    file, data = mido.MidiFile(ticks_per_beat=TICKS, charset="utf-8"), io.BytesIO()
    file.tracks += map(_track, _played(score) if score.played else _written(score))
    file.save(file=data)
    return data.getvalue()


def _played(score: Score) -> Iterator[list[Timed]]:
    """Yield the tracks of a performance, at a tempo that makes each tick a millisecond."""
    yield [(0, _name(score.reference("OTL"))), (0, _tempo(TICKS / 1000))]
    yield [
        (round(1000 * second), mido.Message(kind, note=note.midi, velocity=note.velocity))
        for note in score.played
        for kind, second in (("note_on", note.onset), ("note_off", note.offset))
    ]


def _written(score: Score) -> Iterator[list[Timed]]:
    silence = max(0.0, score.times[0][1]) if score.times else 0.0
    lead_in = math.ceil(silence / _SLOWEST)
    conductor: list[Timed] = [(0, _name(score.reference("OTL")))]
    if lead_in:  # A bar of its own, so that the music's barlines stay in place.
        conductor += [(0, _meter(Meter(1, 4))), (0, _tempo(silence / lead_in))]
    conductor += [(round((lead_in + place) * TICKS), m) for place, m in _conductor_events(score)]
    yield conductor
    notes = notes_in_quarters(score)
    for number, voice in enumerate(reversed(range(score.voice_count))):
        channel = _CHANNELS[number % len(_CHANNELS)]
        messages = [(0, _name(score.voice_names[voice] if score.voice_names else ""))]
        messages += [
            (
                round((lead_in + place) * TICKS),
                mido.Message(kind, channel=channel, note=note.midi, velocity=_VELOCITY),
            )
            for note in notes
            if note.voice == voice
            for kind, place in (("note_on", note.onset), ("note_off", note.offset))
        ]
        yield messages


def _conductor_events(score: Score) -> Iterator[tuple[Quarters, mido.MetaMessage]]:
    """Yield the signatures and tempos. A pickup gets a time signature of its own length."""
    starts = accumulate((bar.length for bar in score.bars), initial=ZERO)
    meter = key = None
    if not score.times and not score.tempos[0]:
        yield ZERO, _tempo(60 / DEFAULT_TEMPO)
    for bar, start in zip(score.bars, starts, strict=False):
        fits = bar.meter and (bar.length == bar.meter.length or bar is score.bars[-1])
        wanted = bar.meter if fits else Meter(bar.length.numerator, 4 * bar.length.denominator)
        if wanted and wanted != meter and wanted.unit.bit_count() == 1 and wanted.beats < 256:
            yield start, _meter(meter := wanted)
        if (bar.key.sharps, bar.key.minor) != key:
            key = bar.key.sharps, bar.key.minor
            letter, alter = fifths_to_letter(bar.key.sharps + 3 * bar.key.minor)
            name = letter + "#" * alter + "b" * -alter + "m" * bar.key.minor
            yield start, mido.MetaMessage("key_signature", key=name)
        for marking in () if score.times else bar.markings:
            if marking.tempo:
                yield start + marking.offset, _tempo(60 / marking.tempo)
    yield from _performed_tempos(score)


def _performed_tempos(score: Score) -> Iterator[tuple[Quarters, mido.MetaMessage]]:
    """Yield the tempo between each two of `score.times`. The next makes up for one too slow."""
    if not score.times:
        return
    now = max(0.0, score.times[0][1])
    for (place, _), (following, time) in pairwise(score.times):
        quarter = min(_SLOWEST, max(0.01, (time - now) / float(following - place)))
        now += quarter * float(following - place)
        yield place, _tempo(quarter)
    yield Fraction(score.times[-1][0]), _tempo(60 / (score.tempos[-1] or DEFAULT_TEMPO))


def _tempo(seconds_a_quarter: float) -> mido.MetaMessage:
    return mido.MetaMessage(
        "set_tempo", tempo=max(1, round(min(_SLOWEST, seconds_a_quarter) * 1e6))
    )


def _meter(meter: Meter) -> mido.MetaMessage:
    return mido.MetaMessage("time_signature", numerator=meter.beats, denominator=meter.unit)


def _name(text: str) -> mido.MetaMessage:
    return mido.MetaMessage("track_name", name=plain_words(text))


def _track(messages: list[Timed]) -> mido.MidiTrack:
    track, now = mido.MidiTrack(), 0
    for tick, message in sorted(messages, key=lambda pair: (pair[0], pair[1].type == "note_on")):
        message.time, now = tick - now, tick
        track.append(message)
    return track
