"""Performances to test with, as notes and as MIDI files."""

import mido
import numpy as np
from hypothesis import strategies as st

from kernscribe.performance import Performance, PlayedNote

MILLISECONDS = 500  # Ticks a quarter, at MIDI's default tempo.


def random_notes(seed, seconds=4.0, rate=5, pitches=range(48, 84), gap=0.1):
    """Notes at least `gap` long, and as far from the next stroke of their key."""
    rng, notes, free = np.random.default_rng(seed), [], {}
    for onset in np.sort(rng.uniform(0.05, seconds - 0.3, round(rate * seconds))).round(3).tolist():
        midi = int(rng.choice(pitches))
        if free.get(midi, 0) <= onset:
            offset = round(min(seconds - 0.1, onset + rng.uniform(gap, 0.8)), 3)
            notes.append(PlayedNote(onset, offset, midi, int(rng.integers(30, 110))))
            free[midi] = offset + gap
    return sorted(notes)


seeds = st.integers(0, 2**32)


def track(*events):
    """A track of (tick, message)."""
    messages, now = mido.MidiTrack(), 0
    for tick, message in events:
        messages.append(message.copy(time=tick - now))
        now = tick
    return messages


def on(midi, velocity=64, channel=0):
    return mido.Message("note_on", note=midi, velocity=velocity, channel=channel)


def off(midi, channel=0):
    return mido.Message("note_off", note=midi, channel=channel)


def pedal(value):
    return mido.Message("control_change", control=64, value=value)


def write_tracks(path, *tracks, kind=1, ticks=MILLISECONDS):
    path.parent.mkdir(parents=True, exist_ok=True)
    mido.MidiFile(type=kind, ticks_per_beat=ticks, tracks=list(tracks)).save(path)
    return path


def write_midi(path, notes, spans=()):
    events = [(n.offset, 0, off(n.midi)) for n in notes]
    events += [(n.onset, 1, on(n.midi, n.velocity)) for n in notes]
    events += [(t, 2, pedal(v)) for span in spans for t, v in zip(span, (127, 0), strict=True)]
    events.sort(key=lambda event: event[:2])
    return write_tracks(path, track(*((round(1000 * t), message) for t, _, message in events)))


def played(rows, quarter=0.5, rubato=0.0, seed=0):
    """Play rows of (onset, length, pitches...) in quarters, with a player's small errors."""
    rng = np.random.default_rng(seed)

    def clock(place):
        return 1 + quarter * (place + rubato * 4 * np.sin(place / 4))

    notes = [
        PlayedNote(clock(at) + rng.normal(0, 0.006), clock(at + 0.92 * length), midi)
        for at, length, *pitches in rows
        for midi in pitches
    ]
    return Performance(sorted(notes)).notes


def waltz(bars=16, shift=0):
    """Bass, chord, chord, under a tune that has a quarter's pickup, in G major."""
    harmony = [(43, 55, 59), (38, 54, 57), (45, 54, 60), (43, 55, 59)]
    tunes = [(71, 72, 74), (78, 76, 74), (72, 71, 69), (67, 71, 74)]
    rows = [(2, 1, 74)]
    for bar in range(bars):
        start, (bass, *chord), tune = 3 * bar + 3, harmony[bar % 4], tunes[bar % 4]
        rows += [(start, 1, bass), (start + 1, 1, *chord), (start + 2, 1, *chord)]
        rows += [(start, 2, tune[0]), (start + 2, 0.5, tune[1]), (start + 2.5, 0.5, tune[2])]
    rows.append((3 * bars + 3, 3, 43, 67))
    return [(at, length, *(midi + shift for midi in rest)) for at, length, *rest in rows]
