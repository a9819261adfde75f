"""Transcriptions of each kind to correct, and random edits to make to them."""

from fractions import Fraction
from functools import cache
from pathlib import Path

from hypothesis import strategies as st

import kernscribe
from kernscribe.instruments import PIANO
from kernscribe.io.playback import notes_in_quarters
from kernscribe.notation.analysis import Analysis, Part
from tests.helpers.playing import played, waltz

ROOT = Path(__file__).parents[2]
FILES = {
    "performance": ROOT / "examples/elise.mid",
    "piano": ROOT / "examples/prelude.mp3",
    "singer": ROOT / "examples/tune.mp3",
    "hymn": ROOT / "examples/hymn.mp3",
    "band": ROOT / "tests/fixtures/faults/band.mid",
    "changing": ROOT / "tests/fixtures/faults/daw-meter-change.mid",
}
KINDS = (*FILES, "ornaments")


@cache
def analysis(kind):
    if kind in FILES:
        return kernscribe.analyse(FILES[kind])
    trill = [(6 + n / 6, 1 / 6, 78 + n % 2) for n in range(11)]
    rows = [row for row in waltz(8) if row != (6, 2, 78)] + trill + [(11.88, 0.12, 69)]
    return Analysis([Part(played(rows), PIANO, pedal=[(4.1, 5.4)])], "Waltz")


@cache
def transcription(kind):
    return analysis(kind).transcription()


def written(piece):
    """Return each note of the score by its id: its place, length, MIDI pitch and staff."""
    notes = notes_in_quarters(piece.score)
    assert len({note.id for note in notes}) == len(notes)
    return {n.id: (round(n.onset, 4), round(n.offset - n.onset, 4), n.midi, n.voice) for n in notes}


lengths = st.sampled_from(
    [Fraction(n) for n in ["1/8", "1/4", "1/3", "1/5", "1/2", "3/4", "1", "3/2", "2", "7/3", "5"]]
)
places = st.builds(Fraction, st.integers(0, 90), st.sampled_from([1, 2, 3, 4, 5]))


def note_edits(piece):
    """Draw a method's name and its arguments. The edit may be one that has to be refused."""
    ids = st.sampled_from([note.id for note in piece.notes])
    values = {
        "pitch": st.integers(30, 100) | st.sampled_from(["F#4", "Gb4", "B#3", "Cbb5"]),
        "place": places,
        "length": lengths,
        "hand": st.sampled_from(["left", "right"]),
        "part": st.integers(0, len(piece.score.parts) - 1),
    }
    one = st.sampled_from([*values]).flatmap(
        lambda n: st.fixed_dictionaries({"id": ids, n: values[n]})
    )
    new = {name: values[name] for name in ("pitch", "place", "length", "part")}
    kinds = {
        "with_note": one | st.fixed_dictionaries({"id": ids, "plain": st.just(True)}),
        "add_note": st.fixed_dictionaries(new),
        "delete_note": st.fixed_dictionaries({"id": ids}),
        "split_note": st.fixed_dictionaries({"id": ids}),
        "join_notes": st.fixed_dictionaries({"first": ids, "second": ids}),
    }
    return st.one_of(st.tuples(st.just(name), arguments) for name, arguments in kinds.items())


def barline_edits(piece):
    """Draw the options of an edit that moves barlines."""
    last = max(note.offset for note in piece.notes)
    seconds = st.floats(0, last) | st.sampled_from([note.onset for note in piece.notes])
    meters = st.sampled_from(["2/4", "3/4", "4/4", "6/8", "5/8", "2/2"])
    bars = st.integers(0, len(piece.score.bars))
    taps = st.builds(
        lambda first, step, count, size: [
            (first + n * step, size and n % size + 1) for n in range(count)
        ],
        seconds,
        st.floats(0.15, 3),
        st.integers(2, 40),
        st.integers(0, 5),
    )
    values = {
        "bar_at": st.lists(seconds, min_size=1, max_size=2),
        "no_bar_at": st.tuples(st.sampled_from(piece.barlines or [0])),
        "beats": taps,
        "meter": meters,
        "pickup": st.sampled_from(["0", "1/2", "1", "1/3", "3/2"]),
        "meter_from": st.tuples(st.tuples(bars, meters)),
    }
    return st.one_of(st.fixed_dictionaries({name: value}) for name, value in values.items())


def any_edits(piece):
    bars, last = st.integers(0, len(piece.score.bars)), max(note.onset for note in piece.notes)
    factors, keys = st.sampled_from(["1/2", 2]), st.sampled_from(["Eb", "F#m", "C"])
    values = {
        "scale": factors,
        "scale_from": st.tuples(st.tuples(bars, factors)),
        "key": keys,
        "key_from": st.tuples(st.tuples(bars, keys)),
        "fermata": st.tuples(st.tuples(bars, st.integers(1, 3))),
        "start": st.floats(0, last),
        "end": st.floats(0.1, last + 1),
        "instrument": st.sampled_from(["piano", "clarinet", "guitar"]),
        "literal": st.booleans(),
        "transpose": st.integers(-3, 3),
        "tempo": st.integers(40, 200),
    }
    options = st.one_of(st.fixed_dictionaries({name: value}) for name, value in values.items())
    return note_edits(piece) | st.tuples(st.just("edited"), options | barline_edits(piece))
