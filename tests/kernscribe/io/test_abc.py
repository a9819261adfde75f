"""ABC by the 2.1 standard."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kernscribe import ScoreError, clean_file, clean_kern, clean_scores, score_to_kern
from kernscribe.cleaning.files import clean_each
from kernscribe.cleaning.options import KEEP_ALL
from kernscribe.io.score_files import ScoreFile
from kernscribe.pitch import Key
from kernscribe.score import Meter
from tests.helpers.reading import FAULTS, clean_text, reasons, voices


def tune(body, header="M:2/4\nL:1/4\nK:C", **options):
    return clean_text(f"X:1\nT:Tune\n{header}\n{body}\n", ".abc", **options)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("accidentals", ["4cc# 4dd 4cc# 4b / 4b- 4a 4b- 4g / 1g"]),
        ("voices-inline", ["4c 4d / 4e 4f / 2g", "4cc 4dd / 4ee 4ff / 2gg"]),
        ("voices-interleaved", ["4c 4d / 4e 4f / 4g 4a / 2g", "4cc 4dd / 4ee 4ff / 4gg 4aa / 2gg"]),
        ("inline-key", ["4c 4f / 4c 4f / 4c# 4f# / 2.d"]),
        ("fermata-multirest", ["4c 4d / 4e 4f; / 2r / 2r / 2g"]),
    ],
)
def test_reported_faults(name, expected):
    cleaned = clean_file(FAULTS / f"{name}.abc")
    assert (voices(cleaned.score), cleaned.findings) == (expected, ())


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("C, c' | c, C'", "4C 4ccc / 4c 4cc"),
        ("C/ D// E/4 F3/4 G1/4", "8c 16d 16e 8.f 16g"),
        ("C>D | C<<D | (C/>.D/)[CE]/>z/", "4.c 8d / 16c 4..d / 8.c 16d' 8.c+8.e 16r"),
        ("(3CDE | (3:2:2C D/ (5:4 C/4D/4E/4F/4G/4", "6c 6d 6e / 6c 12d 20c 20d 20e 20f 20g"),
        ("(3C/z/[EG]/ {/AB}c", "12c 12r 12e+12g 8aq 8bq 4cc"),
        ("^C c | C __D/ D/", "4c# 4cc# / 4c 8d-- 8d--"),
        ("[I:propagate-accidentals octave] ^C/ c/ C", "8c# 8cc 4c#"),
        ("[I:propagate-accidentals not] ^C C", "4c# 4c"),
        ("^F2- | F F", "[2f# / 4f#] 4f"),
        ("[C-E]2 | [CG] -[CG]", "[2c+2e / 4c_+[4g 4c]+4g]"),
        ("[C2E2] | [C/E/]4 | +CE+ z", "2c+2e / 2c+2e / 4c+4e 4r"),
        ('"Am"!trill!E .D | +fermata+C !>!x', "4et 4d' / 4c; 4r"),
        ("[U:W=!fermata!] WC y2 ``D", "4c; 4d"),
        ("c d & E2 | c2", "4cc 4dd & 2e / 2cc"),
        ("[L:1/8] CD\\\nEF |\nL:1/2\nG", "8c 8d 8e 8f / 2g"),
        ("C D % E F\nw: a b c\n%%text G A\n| E2", "4c 4d / 2e"),
        ("%%begintext\nA | B\n%%endtext\nC\nA:|", "4c 4a"),
        ("Z | X2 | C2", "2r / 2r / 2r / 2c"),
    ],
)
def test_music(body, expected):
    cleaned = tune(body)
    assert (voices(cleaned.score), cleaned.findings) == ([expected], ())


@pytest.mark.parametrize(
    ("field", "pitches", "key"),
    [
        ("Bb", "c e- f b-", Key(-2, -2)),
        ("F#m", "c# e f# b", Key(3, 6, True)),
        ("A Dorian", "c e f# b", Key(1, 3, True)),
        ("DMix", "c e f# b", Key(1, 2)),
        ("D Phr ^f", "c e- f# b-", Key(-2, 2, True)),
        ("D =c", "c e f# b", Key(2, 2)),
        ("D exp _b _e", "c e- f b-", Key(-2)),
        ("Hp", "c# e f# b", Key(2)),
        ("none", "c e f b", Key()),
        ("bass", "c e f b", Key()),
        ("G clef=treble-8", "C E F# B", Key(1, 1)),
        ("G bass middle=d octave=-2", "CC EE FF# BB", Key(1, 1)),
        ("C transpose=-2", "B- d e- a", Key(-2, -2)),
    ],
)
def test_keys_and_clefs(field, pitches, key):
    score = tune("CEFB", f"L:1/4\nK:{field}").score
    assert (voices(score)[0].replace("4", ""), score.bars[0].key) == (pitches, key)


@pytest.mark.parametrize(
    ("header", "meter", "note", "tempo"),
    [
        ("M:2/4\nQ:1/8=120", Meter(2, 4), "16c", 60),
        ('M:6/8\nQ:"Lively" 3/8=100', Meter(6, 8), "8c", 150),
        ("M:C|\nQ:120\nL:1/2", Meter(2, 2), "2c", 240),
        ("M:(2+3)/16\nQ:1/4 1/8=40", Meter(5, 16), "16c", 60),
        ("M:none", None, "8c", None),
    ],
)
def test_meter_unit_and_tempo(header, meter, note, tempo):
    score = tune("C", f"{header}\nK:C").score
    assert (score.bars[0].meter, voices(score), score.tempos) == (meter, [note], (tempo,))


@pytest.mark.parametrize(
    ("body", "played", "skipped"),
    [
        ("C |: D :| E", "cdde", "cde"),
        ("C :: D :|: E ::|", "ccddeee", "cde"),
        ("C :| D [|]:|", "ccdd", "cd"),
        ("C || D :|", "cdd", "cd"),
        ("|: C || D :|", "cdcd", "cd"),
        ("C |1 D :|2 E || F |[1 G :|[2 A |]", "cdcefgfa", "cefa"),
        ("|: C [1,3 D :| [2 E :| [4 F |]", "cdcecdcf", "cf"),
        ("|: C [1 D :| [2 E | F :| [3 G |]", "cdcefcg", "cdefg"),
        ("|: C |1 D :| E", "cdce", "ce"),
        ("P:A\nC :|\nP:B\nD |", "ccdccd", "cd"),
    ],
)
def test_repeats(body, played, skipped):
    header = "M:1/4\nL:1/4\nP:(AB)2\nK:C"
    orders = (voices(tune(body, header, repeats=mode).score)[0] for mode in ("play", "skip"))
    assert ["".join(filter(str.isalpha, order)) for order in orders] == [played, skipped]


def test_voices_keep_their_own_settings_and_follow_the_layout():
    header = 'M:2/4\nL:1/4\n%%score T B\nV:B name="Bass" octave=-1\nV:T nm=Top\nK:C'
    score = tune("V:B\nK:G\n^C F |\nV:T\nL:1/8\nC2 F2 |", header).score
    assert (voices(score), score.voice_names) == (["4C# 4F#", "4c 4f"], ("Bass", "Top"))


@pytest.mark.parametrize(
    ("body", "expected", "reason"),
    [
        ("V:1\nc2 | d2 |\nV:2\nC D2 E |", ["4c [4d / 4d] 4e", "2cc / 2dd"], "missing_barline"),
        ("V:1\nc2 | d2 |\nV:2\nC2 |", ["2c / 2r", "2cc / 2dd"], "part_too_short"),
        ("V:1\nc2 | d2 |\nV:2\nC3 | D2 |", ["2d", "2dd"], "voice_too_long"),
        ("V:1\nc2 |\nV:2 clef=perc\nC2 |", ["2cc"], "drums"),
        ("^/C _3/2D", ["4c 4d-"], "microtone"),
        ("[C2E]", ["2c+2e"], "chord_lengths"),
        ("C0 | D2", ["2d"], "bad_token"),
        ("M:waltz\nC2", ["2c"], "bad_field"),
        ("C2 |\nplay this slowly\nD2", ["2c / 2d"], "ignored_line"),
        ("C2 |\n\nD2 |\n\nA bad cafe.", ["2c / 2d"], "blank_line"),
        ("C § D", ["4c 4d"], "ignored_text"),
    ],
)
def test_what_is_changed_has_a_finding(body, expected, reason):
    cleaned = tune(body)
    assert (voices(cleaned.score), reasons(cleaned)) == (expected, [reason])


def test_findings_name_the_line_and_bar_of_the_abc():
    [finding] = tune("G |\nC2 |\nD2- | E2").findings
    assert (finding.line, finding.bar, finding.reason) == (8, 2, "tie_never_closed")


def test_titles_words_and_dynamics():
    header = 'T:Sch\\"on \\u00e9t\\\'e 100\\%\nC:Trad.\nQ:"Adagio"\nM:2/4\nL:1/4\nK:C'
    score = clean_text(f'X:1\n{header}\n!p!C "^Presto"!f!D', ".abc").score
    assert score.references == (("OTL", "Schön été 100%"), ("COM", "Trad."))
    markings = [(m.offset, m.words, m.heading) for m in score.bars[0].markings]
    assert markings == [(0, "Adagio", True), (1, "Presto", False)]
    assert [event.dynamic for event in score.bars[0].events()] == ["p", "f"]


def test_a_file_s_header_holds_for_each_tune_and_a_bad_tune_costs_only_itself(tmp_path):
    path = tmp_path / "book.abc"
    path.write_text("L:1/2\n\nSome words.\n\nX:1\nK:G\nF|\n\nX:2\nK:C\n\nX:3\nK:C\nF|\n")
    with pytest.warns(UserWarning, match=r"book\.abc:9: has a tune with no notes"):
        assert [voices(each.score) for each in clean_scores(path)] == [["2f#"], ["2f"]]


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", " \r").encode("cp1252"),
        lambda text: text.replace("\n", "\n\n").encode("utf-8-sig"),
        lambda text: text.removeprefix("X:1\n").encode(),
        lambda text: f"%%abc-charset iso-8859-2\n{text}".encode("iso-8859-2"),
    ],
)
def test_however_it_was_saved(save, tmp_path):
    text = "X:1\nT:Étude\nM:2/4\nL:1/4\nK:G\nC F |\nG2 |]\n"
    (tmp_path / "tune.txt").write_bytes(save(text))
    assert clean_file(tmp_path / "tune.txt").score == clean_text(text, ".abc").score


_PIECES = 'C ^d _E, z Z2 x | :| |: || [1 [2 [ ] { } ( ) (3 (5:4:2 - > < & / 2 7 0 H !p! ! " + \\'
_FIELDS = ["\n", "\n\n", "[V:1]", "[V:2]", "[K:F#m]", "[M:5/8]", "[L:1/3]", "[Q:1/4=60]", "[P:A]"]


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*_PIECES.split(), *"CDEFG|", *_FIELDS]), max_size=40))
def test_any_text_gives_a_clean_score_or_a_message(pieces):
    text = f"X:1\nM:2/4\nP:AA\nK:C\n{''.join(pieces)}"
    for outcome in clean_each(ScoreFile(text.encode(), "abc", "text"), KEEP_ALL):
        if not isinstance(outcome, ScoreError):
            again = clean_kern(score_to_kern(outcome.score), KEEP_ALL)
            assert (voices(again.score), again.bars_lost) == (voices(outcome.score), 0)
