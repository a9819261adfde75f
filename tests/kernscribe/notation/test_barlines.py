"""Pins and taps."""

from dataclasses import replace

import numpy as np
import pytest

from kernscribe import KernscribeError, Options, Transcription
from kernscribe.instruments import PIANO
from kernscribe.notation.analysis import Analysis, Part
from tests.helpers.playing import played, waltz
from tests.helpers.transcriptions import KINDS, transcription

BARS = 24
DOWNBEATS = 1 + 1.5 * np.arange(1, BARS + 2)


def heard(notes, **options):
    return Analysis([Part(notes, PIANO)], "Waltz").transcription(**options)


def paused(seconds, after=DOWNBEATS[7] + 1.3):
    """The waltz with a breath at the end of its eighth bar, and its true downbeats."""
    notes = [
        n._replace(onset=n.onset + seconds, offset=n.offset + seconds) if n.onset > after else n
        for n in played(waltz(BARS))
    ]
    return notes, DOWNBEATS + seconds * (after < DOWNBEATS)


def as_if_guessed(piece):
    """Return a wrong transcription that was made by hints or edits, as if it had been guessed."""
    return Transcription(replace(piece._document, options=Options(), keeps_meters=False))


def places(piece):
    return [(note.bar, note.beat, note.midi) for note in piece.notes]


@pytest.fixture(scope="module")
def right():
    piece = heard(played(waltz(BARS)))
    assert piece.barlines == pytest.approx(DOWNBEATS, abs=0.02)
    return piece


def test_one_pin_mends_the_pickup_and_all_that_follows(right):
    wrong = as_if_guessed(right.edited(pickup=2))
    mended = wrong.edited(bar_at=[DOWNBEATS[0] + 0.08])
    assert places(wrong) != places(mended) == places(right)
    assert mended.pins == pytest.approx([DOWNBEATS[0]], abs=0.02)


def test_one_pin_mends_what_follows_a_slip_and_keeps_the_bars_before(right):
    slipped = as_if_guessed(right.edited(meter_from=[(9, "4/4"), (10, "3/4")]))
    mended = slipped.edited(bar_at=[DOWNBEATS[9]])
    assert places(slipped) != places(mended) == places(right)
    assert mended.score.bars[:9] == right.score.bars[:9]


def test_a_pin_after_a_long_pause_takes_out_the_bar_that_it_gained(right):
    notes, downbeats = paused(1.5)
    gained = heard(notes, beats=[(second, 1) for second in [*DOWNBEATS, DOWNBEATS[-1] + 1.5]])
    gained = gained.edited(unpin=gained.barlines)
    assert len(gained.barlines) == len(downbeats) + 1
    assert places(gained.edited(bar_at=[downbeats[8]])) == places(right)
    assert places(gained.edited(no_bar_at=[DOWNBEATS[8]])) == places(right)


@pytest.mark.parametrize("kind", ["performance", "singer", "band"])
def test_a_barline_is_taken_out_and_the_others_stay(kind):
    piece = transcription(kind)
    first, second, *later = piece.barlines
    fewer = piece.edited(no_bar_at=[second + 0.1])
    assert fewer.barlines == pytest.approx([first, *later], abs=0.03)
    assert {(n.id, n.pitch) for n in fewer.notes} == {(n.id, n.pitch) for n in piece.notes}


@pytest.mark.parametrize("kind", KINDS)
def test_pinning_barlines_that_are_there_changes_nothing(kind):
    piece = transcription(kind)
    chords = {note.bar: note.onset for note in piece.notes if note.beat == 1}
    pinned = piece.edited(bar_at=[second + 0.03 for second in chords.values()])
    assert (pinned.notes, pinned.score) == (piece.notes, piece.score)
    assert len(pinned.pins) == len(chords)


def test_a_pin_far_from_any_chord_is_kept_exactly(right):
    second = DOWNBEATS[5] + 0.25
    pinned = right.edited(bar_at=[second])
    assert second in pinned.barlines
    assert f"{second:.3f}\t1\n" in pinned.to_bytes(".beats").decode()


def test_a_pin_outlasts_other_pins_a_new_meter_and_a_new_guess(right):
    pinned = right.edited(bar_at=[DOWNBEATS[10] + 0.5])
    for options in ({"bar_at": [DOWNBEATS[3] + 1]}, {"meter": "4/4"}, {"tempo": 60}, {"pickup": 0}):
        assert min(abs(np.array(pinned.edited(**options).barlines) - pinned.pins[0])) < 0.02
    assert pinned.edited(unpin=pinned.pins).pins == ()


def test_a_pin_brings_in_no_new_meter(right):
    in_two = as_if_guessed(right.edited(meter="2/4"))
    pinned = in_two.edited(bar_at=[in_two.barlines[8] + 0.5])
    assert {str(bar.meter) for bar in pinned.score.bars} == {"2/4"}


def test_a_pin_before_the_first_note_starts_a_bar_with_rests(right):
    pinned = right.edited(bar_at=[1.0])
    assert (pinned.barlines[0], pinned.score.bars[0].length) == (1.0, 3)
    assert pinned.edited(meter="2/4").pins == (1.0,)


def test_a_pin_in_a_sequencer_s_file_moves_only_barlines():
    piece = transcription("band")
    note = next(note for note in piece.notes if (note.bar, note.beat) == (3, 2))
    pinned = piece.edited(bar_at=[note.onset])
    assert [str(bar.meter) for bar in pinned.score.bars[:4]] == ["4/4", "5/4", "4/4", "4/4"]
    assert [(n.place, n.length) for n in pinned.notes] == [(n.place, n.length) for n in piece.notes]


def test_three_pins_show_another_meter():
    piece = transcription("performance")
    halves = [note.onset for note in piece.notes if note.beat in (1, 2)]
    halves = [second for n, second in enumerate(halves) if not n or second - halves[n - 1] > 0.2]
    pinned = piece.edited(bar_at=halves[:3])
    assert piece.score.opening_meter == (6, 8)
    assert pinned.score.opening_meter.beats == 3
    assert pinned.barlines[: len(halves)] == pytest.approx(halves, abs=0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bar_at": [10, "0:10.4"]}, r"cannot start at both 10(\.0\d+)? s and 10\.4 s"),
        ({"bar_at": ["2:00"]}, "no bar can start at 120 s, since the music lasts from 2"),
        ({"no_bar_at": [9.25]}, "has no barline at 9.25 s"),
        ({"unpin": [10]}, "has no pin at 10 s"),
        ({"beats": [100, 101]}, "the beats, from 100 s to 101 s, miss the music"),
        (
            {"beats": [(n / 2, n % 5 + 1) for n in range(50)], "meter": "3/4"},
            "have 5 beats in a bar",
        ),
    ],
)
def test_what_cannot_hold_is_refused_by_name(right, options, message):
    with pytest.raises(KernscribeError, match=f"Waltz: .*{message}"):
        right.edited(**options)


def test_taps_that_go_against_a_pin_are_refused(right):
    with pytest.raises(KernscribeError, match=r"the pin at [\d.]+ s is not a downbeat of the taps"):
        right.edited(bar_at=[DOWNBEATS[4] + 0.5]).edited(
            beats=[(second, 1) for second in DOWNBEATS]
        )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["numbered", "downbeats", "plain", "the first few", "counted in"])
def test_sloppy_taps_mend_a_wrong_meter_and_tempo(right, kind, seed):
    beats = 1 + 0.5 * np.arange(-3, 3 * BARS + 5)
    beats = (beats + np.random.default_rng(seed).uniform(-0.1, 0.1, len(beats))).clip(0)
    numbered = [(second, n % 3 + 1) for n, second in enumerate(beats)]
    taps = {
        "numbered": numbered[5:],
        "downbeats": numbered[6::3],
        "plain": beats[5:].tolist(),
        "the first few": numbered[6:19],
        "counted in": numbered[3:],
    }[kind]
    wrong = as_if_guessed(heard(played(waltz(BARS)), tempo=40, meter="4/4"))
    tapped = wrong.edited(beats=taps)
    assert places(tapped) == places(right)
    assert tapped.score.tempos[0] == pytest.approx(120, abs=8)


def test_taps_may_change_the_meter_and_may_cover_only_a_passage(right):
    sizes = [3, 3, 2, 4, 3]
    numbers = [number + 1 for size in sizes for number in range(size)] + [1]
    tapped = right.edited(
        beats=[(DOWNBEATS[8] + n / 2, number) for n, number in enumerate(numbers)]
    )
    assert [bar.meter.beats for bar in tapped.score.bars[9:15]] == [*sizes, 3]
    assert tapped.score.bars[:9] == right.score.bars[:9]
    assert tapped.score.bars[14:] == right.score.bars[14:]


@pytest.mark.parametrize("kind", KINDS)
def test_a_transcription_s_own_beats_change_nothing(kind, tmp_path):
    piece = transcription(kind)
    piece.write(tmp_path / "a.beats")
    assert piece.edited(beats=tmp_path / "a.beats").score == piece.score
