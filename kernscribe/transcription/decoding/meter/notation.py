"""Write the search's path as a score, with its time signature, key signature and tempo."""

from bisect import bisect_left, bisect_right
from fractions import Fraction
from itertools import pairwise

import numpy as np

from kernscribe.durations import split_dots, written_values
from kernscribe.features.scales import notes_in_scales
from kernscribe.notation.hints import Hints
from kernscribe.pitch import Key, Pitch
from kernscribe.score import Bar, Event, Layer, Marking, Meter, Note, Score, tied_events
from kernscribe.tokenisers.scores.rows import (
    HELD,
    MAX_SHARPS,
    NOTE,
    REST,
    SPELLINGS,
    TEMPOS,
    TIED,
    join_ties,
)
from kernscribe.transcription.decoding.meter.evidence import Evidence
from kernscribe.transcription.decoding.meter.search import Step

_FAR_SPELLING = 6.0
"""A spelling over six fifths from the middle of a hinted key costs this many nats a fifth."""


def path_to_score(path: list[Step], evidence: Evidence, hints: Hints, key_weight: float) -> Score:
    barlines, lengths = _barlines(path)
    voices = [
        _layers(path, voice, barlines, evidence, hints) for voice in range(len(path[0].starts))
    ]
    key = hints.key or _key(path, evidence, key_weight)
    meters = {length: _meter(length, path, evidence) for length in set(lengths)}
    tempo = (Marking(tempo=hints.tempo or _tempo(path, evidence)),)
    first = 0 if path[0].position else 1
    bars = (
        Bar(tuple((v[i],) for v in voices), meters[length], key, () if i else tempo, first + i)
        for i, length in enumerate(lengths)
    )
    times = (
        (Fraction(s.tick, evidence.ticks), float(evidence.times[s.candidate])) for s in path[:-1]
    )
    return Score(tuple(bars), times=tuple(times))


def _barlines(path: list[Step]) -> tuple[list[int], list[int]]:
    """Return the tick at which each bar ends, and the length of its meter."""
    ends, lengths = [], []
    for step, following in pairwise(path):
        first = step.tick - step.position + step.bar_length
        for tick in range(first, following.tick + 1, step.bar_length):
            ends.append(tick)
            lengths.append(step.bar_length)
    if ends[-1:] != [path[-1].tick]:
        ends.append(path[-1].tick)
        lengths.append(path[-2].bar_length)
    return ends, lengths


def _layers(
    path: list[Step], voice: int, barlines: list[int], evidence: Evidence, hints: Hints
) -> list[Layer]:
    """Return a voice's events, bar by bar, tied where one value cannot write them."""
    events, bars = [], []
    for step, following in pairwise(step for step in path if step.starts[voice]):
        bar = bisect_right(barlines, step.tick)
        cuts = [step.tick, *barlines[bar : bisect_left(barlines, following.tick)], following.tick]
        values = []
        for index, (start, stop) in enumerate(pairwise(cuts), bar):
            duration = Fraction(stop - start, evidence.ticks)
            known = duration in evidence.tokeniser.values and split_dots(duration)
            pieces = [duration] if known else written_values(duration)
            values += pieces
            bars += [index] * len(pieces)
        events += tied_events(_event(step.candidate, voice, evidence, hints), values)
    layers: list[list[Event]] = [[] for _ in barlines]
    for bar, event in zip(bars, join_ties(events), strict=True):
        assert event
        layers[bar].append(event)
    return [tuple(layer) for layer in layers]


def _event(row: int, voice: int, evidence: Evidence, hints: Hints) -> Event:
    heads = evidence.heads
    kind = HELD + 1 + int(heads["kind"][row, voice, HELD + 1 :].argmax())
    notes = () if kind == REST else (Note(_pitch(row, voice, evidence, hints), kind == TIED),)
    return Event(Fraction(0), notes, bool(evidence.fermata[row, voice]))


def _pitch(row: int, voice: int, evidence: Evidence, hints: Hints) -> Pitch:
    tokeniser = evidence.tokeniser
    spelling = evidence.heads["spelling"][row, voice]
    if hints.key:
        distance = np.abs(SPELLINGS - (hints.key.sharps + 2))
        spelling = spelling - _FAR_SPELLING * np.maximum(0, distance - 6)
    midi = tokeniser.lowest + int(evidence.heads["pitch"][row, voice].argmax())
    return tokeniser.spell(midi, spelling)


def _key(path: list[Step], evidence: Evidence, weight: float) -> Key:
    """Choose the signature by the key head, and by the share of the notes that are in its scale."""
    rows = [step.candidate for step in path[:-1]]
    signatures, scores = range(-MAX_SHARPS, MAX_SHARPS + 1), evidence.heads["key"][rows, 0].mean(0)
    if weight:
        pitches = evidence.heads["pitch"][rows].argmax(axis=2).ravel() + evidence.tokeniser.lowest
        are_notes = np.exp(evidence.heads["kind"][rows, :, NOTE]).ravel()
        scores += weight * notes_in_scales(pitches, signatures, are_notes) / are_notes.sum()
    return Key(signatures[int(scores.argmax())])


def _meter(length: int, path: list[Step], evidence: Evidence) -> Meter:
    """Choose among the meters of one length, such as 3/4 and 6/8."""
    rows = [step.candidate for step in path if step.bar_length == length]
    votes = evidence.meter_head[rows].sum(axis=0)
    return evidence.meters[int(np.where(evidence.meter_lengths == length, votes, -np.inf).argmax())]


def _tempo(path: list[Step], evidence: Evidence) -> float:
    """Fit one tempo to the rows' times, over the stretches between fermatas."""
    stretches: list[list[tuple[float, float]]] = [[]]
    paused = np.zeros(len(path[0].starts), bool)
    for step in path[:-1]:
        if paused.any():
            stretches.append([])
        stretches[-1].append((step.tick / evidence.ticks, evidence.times[step.candidate]))
        paused = np.where(step.starts, evidence.fermata[step.candidate], paused)
    quarters, seconds = np.concatenate([s - np.mean(s, axis=0) for s in stretches]).T
    if quarters @ seconds <= 0:  # Too few rows to tell.
        return round(float(TEMPOS[evidence.tempo.sum(axis=0).argmax()]), 2)
    return round(float(np.clip(60 * (quarters @ quarters) / (quarters @ seconds), 10, 1000)), 2)
