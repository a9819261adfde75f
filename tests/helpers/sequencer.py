"""MIDI files as a sequencer or a notation program writes them."""

from fractions import Fraction

import mido
import numpy as np

from tests.helpers.playing import off, on, track, write_tracks

TICKS = 480


def line(text, start=0):
    """Return rows of (onset, length, pitches...) from words such as ``1/2:60,64`` or ``1:``."""
    rows, place = [], Fraction(start)
    for word in text.split():
        length, pitches = word.split(":")
        if pitches:
            rows.append((place, Fraction(length), *map(int, pitches.split(","))))
        place += Fraction(length)
    return rows


def voice(rows, channel=0, program=None, name=None, *, gate=1.0, gap=0, jitter=0, seed=0):
    """Return a track. Notes sound for `gate` of their length less `gap` ticks, give or take."""
    rng = np.random.default_rng(seed)
    events = [(0, mido.MetaMessage("track_name", name=name))] if name else []
    if program is not None:
        events.append((0, mido.Message("program_change", program=program, channel=channel)))
    for onset, length, *pitches in rows:
        for midi in pitches:
            start = max(0, round(TICKS * onset + rng.uniform(-jitter, jitter)))
            stop = start + round(TICKS * length * gate - gap + rng.uniform(-jitter, jitter))
            events += [(start, on(midi, 80, channel)), (stop, off(midi, channel))]
    return track(*sorted(events, key=lambda event: (event[0], event[1].type == "note_on")))


def sequence(path, *tracks, tempos=((0, 100),), meters=((0, 4, 4),), keys=()):
    """Write a file of type 1. Tempos and signatures come with their places in quarters."""
    events = [(at, mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(t))) for at, t in tempos]
    events += [
        (at, mido.MetaMessage("time_signature", numerator=beats, denominator=unit))
        for at, beats, unit in meters
    ]
    events += [(at, mido.MetaMessage("key_signature", key=key)) for at, key in keys]
    events.sort(key=lambda event: event[0])
    conductor = track(*((round(TICKS * at), message) for at, message in events))
    return write_tracks(path, conductor, *tracks, ticks=TICKS)
