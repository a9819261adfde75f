from dataclasses import replace

import pytest

from kernscribe import CleanOptions, clean_kern, score_to_kern
from kernscribe.io.kern.labels import score_to_label
from tests.helpers.scores import kern, label


def cleaned(body, meter="2/4", **options):
    """Clean a body of rows. Return its label, and the line and reason of each finding."""
    width = kern(body).split("\n")[0].count("\t") + 1

    def across(token):
        return "\t".join([token] * width)

    rows = [across(r) if r[0] in "=*" and "\t" not in r else r for r in kern(body).splitlines()]
    text = "\n".join([across("**kern"), across(f"*M{meter}"), *rows, across("*-")])
    result = clean_kern(text, CleanOptions(**options))
    again = clean_kern(score_to_kern(result.score), CleanOptions(**options))
    assert (again.score, again.findings) == (result.score, ())
    return score_to_label(result.score), [(f.line - 2, f.reason) for f in result.findings]


@pytest.mark.parametrize(
    ("body", "expected", "findings"),
    [
        ("[4c / 4d", "4c / 4d", [(1, "tie_never_closed")]),
        ("4c / [4d", "4c / 4d", [(2, "tie_never_closed")]),
        ("4c / 4d]", "4c / 4d", [(2, "tie_never_opened")]),
        ("[4c / 4d]", "4c / 4d", [(1, "tie_between_pitches")]),
        ("[2c / = / 2c", "[2c / = / 2c]", [(1, "tie_completed")]),
        ("2c / = / 2c]", "[2c / = / 2c]", [(1, "tie_completed")]),
        ("[2c / = / [2c / = / 2c]", "[2c / = / 2c_ / = / 2c]", [(1, "tie_completed")]),
        ("[4g# / 4a-]", "[4g# / 4g#]", [(2, "tie_respelled")]),
        (
            "[4c / 4r / = / 2c]",
            "4c / 4r / = / 2c",
            [(1, "tie_never_closed"), (4, "tie_never_opened")],
        ),
        (
            "4r | 4.r / 4C | . / . | 8e / = / 2C | 2e",
            "4C | 8r / . | 8e / = / 2C | 2e",
            [(1, "padded_pickup")],
        ),
        (
            "4C | 4e / 4D | . / = / 2C | 2e",
            "4C | 4e / 4D | 4r / = / 2C | 2e",
            [(1, "voice_too_short")],
        ),
        ("4C | . / 4D | 4e", "4C | 4r / 4D | 4e", [(2, "voice_too_short")]),
        ("4C | 8e / 4D | 4f", "4C | 8e / . | 8r / 4D | 4f", [(2, "voice_too_short")]),
        ("1r | 2e", "2r | 2e", [(1, "rest_too_long")]),
        ("4C | 2e / 2r | .", "4C | 2e / 4r | .", [(2, "rest_too_long")]),
        ("2c / = / 4d / =:|! / 4e / = / 2f", "2c / = / 4d / 4e / = / 2f", [(5, "split_bar")]),
        ("4c / = / 4d", "4c / = / 4d", []),
        ("8cq / 1r", "2r / 2r", [(1, "grace_note")]),
        (
            "4C | 2e / 2D | . / = / . | 2f / 4E | .",
            "4C | 2e / [4D | . / = / 4D] | 2f / 4E | .",
            [(2, "crosses_barline")],
        ),
    ],
)
def test_repairs(body, expected, findings):
    assert cleaned(body) == (label(expected), findings)


@pytest.mark.parametrize(
    ("bad", "reason"),
    [("2C | 2.e", "voice_too_long"), ("2C | oops", "bad_token"), ("2C", "field_count")],
)
def test_only_the_bad_bar_is_lost_and_no_tie_spans_it(bad, reason):
    text, findings = cleaned(f"2C | [2e / = / {bad} / = / 2D | 2e]")
    assert text == label("2C | 2e / = / 2D | 2e")
    assert (3, reason) in findings


def test_a_gap_and_a_lost_bar_s_tempo_survive_writing():
    result = clean_kern(kern("**kern / *M1/4 / =1 / 4c / =2 / *MM80 / oops / =3 / 4d / *-"))
    score = clean_kern(score_to_kern(result.score)).score
    assert (result.bars_read, result.bars_lost) == (3, 1)
    assert [(bar.number, bar.after_gap) for bar in score.bars] == [(1, False), (3, True)]
    assert score.tempos == (None, 80)


@pytest.mark.parametrize(
    ("option", "body", "reduced", "kept"),
    [
        ("keep_chords", "2g 2c 2e", "2c", "2c 2e 2g"),
        ("keep_grace_notes", "8dq / 2c", "2c", "8dq\n2c"),
        ("keep_ornaments", "2cT", "2c", "2cT"),
        ("keep_split_spines", "*^ / 2e | 2c / *v | *v", "2e", "2e\t2c"),
    ],
)
def test_each_reduction_is_a_parameter(option, body, reduced, kept):
    text = kern(f"**kern / *M2/4 / {body} / *-")
    for options, expected in ((CleanOptions(), reduced), (CleanOptions(**{option: True}), kept)):
        lines = score_to_kern(clean_kern(text, options).score).splitlines()
        assert "\n".join(line for line in lines if line[0] not in "*=") == expected


def test_a_tie_goes_with_the_chord_note_that_is_removed():
    assert cleaned("[4e / 4c 4e]") == (label("4e / 4c"), [(2, "chord_note")])


def test_fermatas_can_be_shared():
    body = "4C | 2e; / 4D | ."
    assert cleaned(body)[0] == label(body)
    assert cleaned(body, share_fermatas=True)[0] == label("4C | 2e; / 4D; | .")


ENDINGS = "*>A / 2c / = / *>A1 / 2d / =:|! / *>A2 / 2e / = / *>B / 2f"


@pytest.mark.parametrize(
    ("body", "skip", "play", "written"),
    [
        (f"*>[A,A1,A,A2,B] / *>norep[A,A2,B] / {ENDINGS}", "cef", "cdcef", "cdef"),
        (f"*>[A,A1,A,A2,B] / {ENDINGS}", "cef", "cdcef", "cdef"),
        (ENDINGS, "cef", "cdcef", "cdef"),
        ("2c / =!|: / 2d / =:|!|: / 2e / ==:|!", "cde", "cddee", "cde"),
        ("*>[A,B,A] / *>norep[A,B,A] / *>A / 2c / = / *>B / 2d", "cd", "cdc", "cd"),
        ("*>[A,Z] / *>A / 2c / =:|! / 2d", "cd", "ccd", "cd"),
    ],
)
def test_repeats(body, skip, play, written):
    for repeats, expected in (("skip", skip), ("play", play), ("written", written)):
        assert cleaned(body, repeats=repeats)[0] == "\n=\n".join(
            f"2{letter}" for letter in expected
        )


def test_a_repeat_to_a_pickup_makes_a_whole_bar():
    body = "*>[A,A,B] / *>A / 4c / = / 2d / = / 4e / *>B / 4f / = / 2g"
    assert cleaned(body, repeats="play")[0] == label(
        "4c / = / 2d / = / 4e / 4c / = / 2d / = / 4e / 4f / = / 2g"
    )


def test_a_repeat_of_an_opening_with_no_meter_keeps_the_one_in_force():
    text = kern("**kern / 4c / = / *M2/4 / 2d / =:|! / *-")
    bars = clean_kern(text, CleanOptions(repeats="play")).score.bars
    assert [str(bar.meter) for bar in bars] == ["None", "2/4", "2/4", "2/4"]


def test_markings_at_one_place_are_kept_once_with_the_last_tempo():
    text = kern("**kern / *MM50 / ! Adagio / *MM60 / ! Adagio / 4c / *-")
    assert [m[1:3] for m in clean_kern(text).score.bars[0].markings] == [(None, "Adagio"), (60, "")]


def test_a_repeat_returns_to_its_own_tempo():
    text = kern("**kern / *M1/4 / *MM60 / 4c / =!|: / 4d / = / *MM90 / 4e / =:|! / *-")
    assert clean_kern(text, replace(CleanOptions(), repeats="play")).score.tempos == (
        60,
        60,
        90,
        60,
        90,
    )
