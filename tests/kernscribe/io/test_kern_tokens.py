from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kernscribe.durations import split_dots, written_values
from kernscribe.io.kern import interpretations
from kernscribe.io.kern.tokens import (
    TokenError,
    duration_to_kern,
    event_to_kern,
    kern_to_duration,
    kern_to_event,
    kern_to_pitch,
    pitch_to_kern,
)
from kernscribe.pitch import Interval, Pitch

durations = st.fractions(Fraction(1, 64), 64, max_denominator=500)


@pytest.mark.parametrize(
    ("token", "quarters"),
    [
        *[
            ("4", "1"),
            ("4.", "3/2"),
            ("3..", "7/3"),
            ("2..", "7/2"),
            ("12", "1/3"),
            ("20", "1/5"),
            ("3%2", "8/3"),
        ],
        *[("0", "8"), ("0.", "12"), ("00", "16"), ("000", "32"), ("16%5", "5/4")],
    ],
)
def test_durations(token, quarters):
    assert kern_to_duration(token) == Fraction(quarters)
    assert duration_to_kern(Fraction(quarters)) == token


@pytest.mark.parametrize(
    ("token", "name", "midi"),
    [
        ("c", "C4", 60),
        ("cc#", "C#5", 73),
        ("BB-", "Bb2", 46),
        ("B#", "B#3", 60),
        ("c--", "Cbb4", 58),
    ],
)
def test_pitches(token, name, midi):
    pitch = kern_to_pitch(token)
    assert (pitch.name, pitch.midi, pitch_to_kern(pitch)) == (name, midi, token)


@pytest.mark.parametrize(
    ("token", "plain"),
    [
        ("&(8.cc#XL/yy)", "8.cc#"),
        ("4cn?", "4c"),
        ("4GGr;", "4r;"),
        ("4g 8c e", "4c 4e 4g"),
        ("ccq\\", "8ccq"),
        ("[2e-';", "[2e-';"),
        ("4d_T", "4dT_"),
        ("c4", "4c"),
    ],
)
def test_signs_that_do_not_sound_are_passed_over(token, plain):
    assert event_to_kern(kern_to_event(token)) == plain


@pytest.mark.parametrize("token", ["c", "4cd", "4c#-", "4c8", "4cccccccccc", "1%0c", "00000000c"])
def test_bad_tokens(token):
    with pytest.raises(TokenError):
        kern_to_event(token)


@given(durations)
def test_any_duration_survives_writing(duration):
    assert kern_to_duration(duration_to_kern(duration)) == duration


@given(durations)
def test_written_values_add_up_and_need_at_most_one_dot(duration):
    values = written_values(duration)
    assert sum(values) == duration
    assert all(split_dots(value)[1] <= 1 for value in values)


@given(st.sampled_from("CDEFGAB"), st.integers(-2, 2), st.integers(1, 7))
def test_any_pitch_survives_writing(letter, alter, octave):
    pitch = Pitch.from_letter(letter, alter, octave)
    assert kern_to_pitch(pitch_to_kern(pitch)) == pitch
    assert (pitch.letter, pitch.alter, pitch.octave) == (letter, alter, octave)


def test_transposition_moves_the_spelling():
    assert kern_to_pitch("f#").transposed(Interval(3, -3)).name == "A4"
    assert kern_to_pitch("b").transposed(Interval(1, 7)).name == "B#4"


@pytest.mark.parametrize(
    ("token", "expected"),
    [
        ("pp", ("pp", False)),
        ("sf", ("", True)),
        ("fp", ("p", True)),
        ("f>", ("f", False)),
        ("<", ("", False)),
        ("poco", ("", False)),
        ("sfz", ("", True)),
        ("mf", ("mf", False)),
    ],
)
def test_dynamics(token, expected):
    assert interpretations.kern_to_dynamic(token) == expected
