from fractions import Fraction
from itertools import accumulate

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kernscribe.errors import KernscribeError
from kernscribe.notation.hints import Hints, parse_hints
from kernscribe.notation.rhythm.placement import estimate_rhythm, estimate_rhythms
from kernscribe.performance import PlayedNote
from kernscribe.score import Meter
from tests.helpers.playing import played, random_notes, seeds, waltz

PITCHES = [67, 71, 74, 71, 72, 69, 66, 67, 69, 71, 72, 76, 74, 76, 74, 72, 71, 69, 71, 72]
PITCHES += [71, 67, 69, 66, 67]
WAITS = [1, 1, 1, 1, 1, 1, 2, 0.5, 0.5, 1, 1, 1, 4, 1, 1, 1, 1, 1.5, 0.5, 2, 1, 1, 1, 1, 4]
TUNE = [
    (at, 3 if at == 12 else wait, midi)
    for at, wait, midi in zip(accumulate(WAITS, initial=0), WAITS, PITCHES, strict=False)
]
BASS = [55, 50, 50, 50, 55, 48, 50, 50, 48, 52, 50, 50, 55, 50, 43, 43]


def exactly(rows, quarter):
    return sorted(
        PlayedNote(at * quarter, (at + 0.95 * length) * quarter, midi)
        for at, length, *pitches in rows
        for midi in pitches
    )


def places(rhythm):
    return sorted({float(note.onset) for note in rhythm.notes})


def onsets(rows):
    return pytest.approx(sorted({row[0] for row in rows}))


def moved(rows, quarters):
    return [(at + quarters, *rest) for at, *rest in rows]


def march(bars, beats=4):
    """A low bass on each downbeat, chords on the other beats, and a long note above."""
    harmony = [(43, 55, 59, 71), (36, 55, 64, 72), (38, 54, 57, 69), (43, 55, 62, 67)]
    rows = []
    for bar in range(bars):
        start, (bass, *chord, top) = beats * bar, harmony[bar % 4]
        rows += [(start, 1, bass), (start, beats - 1, top)]
        rows += [(start + beat, 0.8, *chord) for beat in range(1, beats)]
        rows += [(start + beats - 1, 0.5, top + 2), (start + beats - 0.5, 0.5, top)]
    return rows


@pytest.mark.parametrize(
    "rows",
    [
        TUNE,
        [(at, length, midi - 12) for at, length, midi in TUNE],
        TUNE + [(2 * n, 2, midi) for n, midi in enumerate(BASS)],
    ],
)
@pytest.mark.parametrize("play", [exactly, played])
def test_a_simple_tune_needs_no_hint(rows, play):
    rhythm = estimate_rhythm(play(rows, 0.6), Hints())
    assert [bar.meter for bar in rhythm.bars] == [Meter(4, 4)] * 8
    assert (rhythm.tempos, places(rhythm)) == ([(0, 100)], onsets(rows))


def test_a_rest_of_several_bars_is_counted():
    rows = march(8) + moved(march(8), 48)
    rhythm = estimate_rhythm(played(rows, 0.6), parse_hints(100, "4/4", None))
    assert (len(rhythm.bars), places(rhythm)) == (20, onsets(rows))


def test_a_change_of_meter_is_found_unless_the_meter_is_given():
    rows = march(8) + moved(march(12, 3), 32)
    notes = played(rows, 0.55)
    rhythm = estimate_rhythm(notes, Hints(tempo=110))
    assert [bar.meter.beats for bar in rhythm.bars] == [4] * 8 + [3] * 12
    assert places(rhythm) == onsets(rows)
    held = estimate_rhythm(notes, parse_hints(110, "4/4", None))
    assert {bar.meter for bar in held.bars} == {Meter(4, 4)}


def test_a_lasting_change_of_tempo_is_marked():
    notes = played(march(10), 0.66)
    notes += [n._replace(onset=n.onset + 26.4, offset=n.offset + 26.4) for n in played(march(12))]
    rhythm = estimate_rhythm(notes, parse_hints(90, "4/4", None))
    assert rhythm.tempos == [(0, 90), (40, pytest.approx(120, abs=2))]


@pytest.mark.parametrize("parts", [5, 7])
def test_quintuplets_and_septuplets(parts):
    rows = [(beat, 1, 48, 55) for beat in range(17)]
    for beat in range(16):
        count = parts if beat % 4 == 2 else 2
        rows += [(beat + n / count, 1 / count, 72 + 2 * n) for n in range(count)]
    assert places(estimate_rhythm(played(rows, 0.75), parse_hints(80, "4/4", None, 0))) == onsets(
        rows
    )


@pytest.mark.parametrize(
    ("meter", "tempo", "is_given"),
    [("5/4", 140, True), ("7/8", 90, True), ("7/8", 180, True), ("7/8", 140, False)],
)
def test_odd_meters_start_on_their_downbeat(meter, tempo, is_given):
    hints = parse_hints(tempo if is_given else None, meter, None)
    unit = 4 / hints.meter.unit
    rows = [(at * unit, n * unit, *rest) for at, n, *rest in march(8, hints.meter.beats)]
    rhythm = estimate_rhythm(played(rows, 60 / tempo), hints)
    assert (len(rhythm.bars), places(rhythm)) == (8, onsets(rows))
    assert rhythm.tempos == [(0, pytest.approx(tempo, abs=2))]


@pytest.mark.parametrize("meter", ["13/8", "1/32", "33/1"])
def test_any_meter_holds_with_no_other_hint(meter):
    rhythm = estimate_rhythm(played(march(2)), parse_hints(None, meter, None))
    assert {str(bar.meter) for bar in rhythm.bars} == {meter}


@pytest.mark.parametrize("pickup", [0, 1, 2, 3])
def test_a_pickup_moves_every_barline(pickup):
    rhythm = estimate_rhythm(played(march(8)), parse_hints(120, "4/4", None, pickup))
    assert places(rhythm) == onsets(moved(march(8), -pickup % 4))


@settings(max_examples=20, derandomize=True)
@given(
    seeds,
    st.sampled_from([None, 10, 77, 1000]),
    st.sampled_from([None, "5/4", "7/8", "3/2", "12/8"]),
    st.sampled_from([None, 0, "1/3", 0.5, 1.75, 3.5]),
)
def test_every_hint_holds_and_every_note_is_placed(seed, tempo, meter, pickup):
    notes, hints = random_notes(seed), parse_hints(tempo, meter, None, pickup)
    rhythm = estimate_rhythm(notes, hints)
    first = rhythm.bars[0].meter
    assert sorted(note.index for note in rhythm.notes) == list(range(len(notes)))
    assert hints.meter is None or {bar.meter for bar in rhythm.bars} == {hints.meter}
    assert tempo in (None, rhythm.tempo)
    assert pickup is None or not (hints.pickup + rhythm.notes[0].onset) % first.length
    assert rhythm.start <= rhythm.notes[0].onset <= rhythm.notes[-1].onset < rhythm.bars[-1].end


def test_alternatives_differ_and_their_hints_give_them_again():
    notes = played(waltz(8), rubato=0.1)
    found = estimate_rhythms(notes, Hints(), 5)
    assert found[0][0].notes == estimate_rhythm(notes, Hints()).notes
    assert len({hints for _, hints in found}) == 5
    for rhythm, hints in found:
        again = estimate_rhythm(notes, hints)
        assert (again.notes, again.bars, again.tempos) == (rhythm.notes, rhythm.bars, rhythm.tempos)


@pytest.mark.parametrize("silence", [0.013, 5, 600])
def test_leading_silence_moves_no_note(silence):
    notes = random_notes(3, seconds=10)
    later = [n._replace(onset=n.onset + silence, offset=n.offset + silence) for n in notes]
    plain, delayed = (estimate_rhythm(each, Hints()) for each in (notes, later))
    assert [note[:3] for note in plain.notes] == [note[:3] for note in delayed.notes]


@pytest.mark.parametrize(
    ("text", "quarters"), [("0", 0), (" 1,5 ", "3/2"), (0.33, "1/3"), ("2/3", "2/3"), (".5", "1/2")]
)
def test_pickups_as_people_write_them(text, quarters):
    assert parse_hints(None, None, None, text).pickup == Fraction(quarters)


@pytest.mark.parametrize("text", ["", "-1", "1/0", "one", float("nan"), "0.013", "3.5", "1e999"])
def test_an_impossible_pickup_is_refused(text):
    with pytest.raises(KernscribeError, match="pickup"):
        parse_hints(None, "3/4", None, text)
