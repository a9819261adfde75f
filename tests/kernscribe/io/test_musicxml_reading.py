"""What the MusicXML reader keeps, and what it reports."""

from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kernscribe import ScoreError, clean_file, clean_scores
from kernscribe.cleaning.options import KEEP_ALL
from kernscribe.io.writing import score_to_bytes
from kernscribe.pitch import Key
from kernscribe.score import Meter
from tests.helpers.reading import FAULTS, clean_text, reasons, voices
from tests.helpers.scores import random_score, sounding_notes

TIME = "<time><beats>2</beats><beat-type>4</beat-type></time>"
CHORD = "<chord/>"
FINAL = "<barline><bar-style>light-heavy</bar-style></barline>"
REPEAT = '<barline><repeat direction="backward"/></barline>'


def note(step, duration=12, more="", alter=0):
    pitch = f"<pitch><step>{step}</step><alter>{alter}</alter><octave>4</octave></pitch>"
    return f"<note>{pitch if step else '<rest/>'}<duration>{duration}</duration>{more}</note>"


def move(duration):
    tag = "forward" if duration > 0 else "backup"
    return f"<{tag}><duration>{abs(duration)}</duration></{tag}>"


def direction(kind, more=""):
    return f"<direction><direction-type>{kind}</direction-type>{more}</direction>"


def ending(number, kind):
    side = "left" if kind == "start" else "right"
    return f'<barline location="{side}"><ending number="{number}" type="{kind}"/></barline>'


def document(*parts, numbers=range(1, 99), divisions=12):
    """Return a score in 2/4. Each part is a list of the contents of its measures."""
    opening = f"<attributes><divisions>{divisions}</divisions>{TIME}</attributes>"
    body = "".join(
        f'<part id="P{index}">'
        + "".join(
            f'<measure number="{number}">{opening * (not place)}{contents}</measure>'
            for place, (number, contents) in enumerate(zip(numbers, part, strict=False))
        )
        + "</part>"
        for index, part in enumerate(parts)
    )
    return f"<score-partwise>{body}</score-partwise>"


def read(*parts, **options):
    return clean_text(document(*parts), ".xml", **options)


@pytest.mark.parametrize(
    ("name", "expected", "found"),
    [
        ("overlong-bar.musicxml", ["4c 4d 4e 4f / 1g"] * 3, ["voice_too_long"]),
        ("cue.musicxml", ["1r / 1g"], ["cue_note"]),
        ("drums.musicxml", ["4c 4d 4e 4f / 1g"], ["drums"]),
        ("tremolo.musicxml", ["2cc 2dd / 1g"], ["tremolo"]),
        ("dynamic-at-bar-end.musicxml", ["4c 4d 4e 4f / 1g"], []),
        ("timewise.xml", ["4c 4d 4e 4f"], []),
    ],
)
def test_reported_faults(name, expected, found):
    cleaned = clean_file(FAULTS / name)
    assert (voices(cleaned.score), reasons(cleaned)) == (expected, found)


@pytest.mark.parametrize(
    ("declared", "codec", "title"),
    [
        ("Shift_JIS", "shift_jis", "夕べの歌"),
        ("Shift_JIS", "utf-8", "夕べの歌"),
        ("ISO-2022-JP", "iso2022_jp", "夕べの歌"),
        ("GB2312", "gbk", "夜曲"),
        ("windows-1251", "cp1251", "Вечер"),
        ("UTF-8", "cp1252", "Élégie"),
        ("UTF-16", "utf-8", "Élégie"),
    ],
)
def test_a_declared_encoding_holds_unless_the_file_was_saved_again(
    declared, codec, title, tmp_path
):
    text = (FAULTS / "title-shift-jis.musicxml").read_text("shift_jis")
    text = text.replace("Shift_JIS", declared).replace("夕べの歌", title)
    (tmp_path / "a.xml").write_bytes(text.encode(codec))
    assert clean_file(tmp_path / "a.xml").score.reference("OTL") == title


SIGNS = (
    "<notations><fermata/><articulations><staccato/></articulations></notations>"
    "<notations><ornaments><trill-mark/></ornaments></notations>"
)


@pytest.mark.parametrize(
    ("contents", "expected"),
    [
        (note("C", 24) + direction("<words>a</words>") + note("E", 24, CHORD), "2c+2e"),
        (note("C", 24) + note("E", 12, CHORD), "2c & 4e 4r"),
        (note("C", 24) + move(-999) + move(12) + note("E"), "2c & 4r 4e"),
        (
            note("C", 24, "<voice>10</voice>") + move(-24) + note("E", 24, "<voice>2</voice>"),
            "2e & 2c",
        ),
        (note("D", 0, "<grace/>") + note("E", 24, SIGNS), "8dq 2et';"),
        (note("C", 12, '<tie type="start"/>') + note("C", 12, '<tie type="stop"/>'), "[4c 4c]"),
        (note("C", 15) + note("", 9), "[4c 16c] 8.r"),
        (note("C") + move(12), "4c 4r"),
        ("", "2r"),
    ],
)
def test_a_measure(contents, expected):
    cleaned = read([contents, note("G", 24)])
    assert (voices(cleaned.score), cleaned.findings) == ([f"{expected} / 2g"], ())


def test_rounded_tuplets_are_exact():
    tuplet = "<actual-notes>3</actual-notes><normal-notes>2</normal-notes>"
    third = note("C", 171, f"<type>quarter</type><time-modification>{tuplet}</time-modification>")
    contents = third * 3 + move(-512) + note("E", 512, "<voice>2</voice>")
    cleaned = clean_text(document([contents], divisions=256), ".xml")
    assert (voices(cleaned.score), cleaned.findings) == (["6c 6c 6c & 2e"], ())


def test_a_whole_bar_rest_fits_a_pickup_and_a_closing_gap_is_dropped():
    rest = '<note><rest measure="yes"/><duration>24</duration></note>'
    cleaned = read([note("C"), note("D", 24), note("E") + move(12)], [rest] * 3)
    assert (voices(cleaned.score), cleaned.findings) == (["4r / 2r / 4r", "4c / 2d / 4e"], ())


def test_both_staves_of_a_piano_take_its_dynamics_even_from_a_bar_s_end():
    both = note("E", 24) + move(-24) + note("C", 24, "<voice>5</voice><staff>2</staff>")
    score = read([both + direction("<dynamics><p/></dynamics>"), both]).score
    assert voices(score) == ["2c / 2c", "2e / 2e"]
    assert [[event.dynamic for event in bar.events()] for bar in score.bars] == [
        ["", ""],
        ["p", "p"],
    ]


def test_tempos_words_and_signatures():
    dotted = "<beat-unit>quarter</beat-unit><beat-unit-dot/><per-minute>c. 60</per-minute>"
    key = "<key><fifths>-1</fifths><mode>minor</mode></key>"
    time = "<time><beats>3+2</beats><beat-type>8</beat-type></time>"
    first = direction("<words>Allegro</words>") + direction(f"<metronome>{dotted}</metronome>")
    second = f'<attributes>{key}{time}</attributes>{note("D")}<sound tempo="50"/>{note("E", 18)}'
    bars = read([first + note("C", 24), second]).score.bars
    assert [[m[:3] for m in bar.markings] for bar in bars] == [
        [(0, None, "Allegro"), (0, 90, "")],
        [(1, 50, "")],
    ]
    assert (bars[1].meter, bars[1].key) == (Meter(5, 8), Key(-1, 2, True))


UNPITCHED = "<note><unpitched/><duration>12</duration></note>"
TAB = '<attributes><clef number="2"><sign>TAB</sign></clef></attributes>'


@pytest.mark.parametrize(
    ("parts", "expected", "reason"),
    [
        ([[note("C", 12, alter=0.5) + note("D", 12, alter=-1.5)]], ["4c 4d-"], "microtone"),
        ([[note("C") + UNPITCHED, note("D", 24)]], ["4c 4r / 2d"], "drums"),
        ([[UNPITCHED * 2]], ["2r"], "drums"),
        ([[note("C", 24) + note("C", 24, CHORD)]], ["2c"], "unison"),
        (
            [[TAB + note("C", 24) + move(-24) + note("C", 24, "<staff>2</staff>")]],
            ["2c"],
            "tablature",
        ),
        ([[note("C", 24)] * 2, [note("D", 24)]], ["2d / 2r", "2c / 2c"], "part_too_short"),
        ([[note("C", 24)], [note("D")]], ["4d 4r", "2c"], "voice_too_short"),
        ([[note("C", 24) + move(-24) + note("D", 36), note("E", 24)]], ["2e"], "voice_too_long"),
        ([[note("H", 24), note("C", "x"), note("E", 24)]], ["2e"], "bad_token"),
    ],
)
def test_what_is_changed_has_a_finding(parts, expected, reason):
    cleaned = read(*parts)
    assert (voices(cleaned.score), reasons(cleaned)) == (expected, [reason])


def test_a_part_or_a_staff_in_another_meter_shares_the_barlines():
    time = "<attributes><time{}><beats>6</beats><beat-type>8</beat-type></time></attributes>"
    melody, bass = note("E", 18) + note("F", 12) + note("G", 6), note("C", 24, "<staff>2</staff>")
    for parts in (
        [[time.format("") + melody], [note("C", 24)]],
        [[time.format(' number="1"') + melody + move(-36) + bass]],
    ):
        cleaned = read(*parts)
        assert (voices(cleaned.score), reasons(cleaned)) == (["2c", "4e 6f 12g"], ["polymeter"])


def test_an_unreadable_bar_says_why():
    cleaned = read([note("C", 24), note("H", 24)])
    [finding] = cleaned.findings
    assert (finding.bar, finding.action, cleaned.bars_lost) == (2, "loss", 1)
    assert "<step> holds 'H'" in finding.detail


@pytest.mark.parametrize(
    ("signs", "played", "skipped"),
    [
        (["", REPEAT.replace("/>", ' times="3"/>'), ""], "cdcdcde", "cde"),
        (["", ending("1, 2", "start") + REPEAT, ending(3, "start")], "cdcdce", "ce"),
        (["", ending("", "stop") + REPEAT, ending(2, "start")], "cdce", "ce"),
        (
            ["", '<barline location="left"><repeat direction="forward"/></barline>', REPEAT],
            "cdede",
            "cde",
        ),
    ],
)
def test_repeats(signs, played, skipped):
    part = [note(step, 24) + sign for step, sign in zip("CDE", signs, strict=True)]
    orders = (voices(read(part, repeats=mode).score)[0] for mode in ("play", "skip"))
    assert ["".join(filter(str.isalpha, order)) for order in orders] == [played, skipped]


NEW_METER = f"<attributes>{TIME}</attributes>"


@pytest.mark.parametrize(
    ("numbers", "closing", "opening", "count"),
    [
        ([1, 2, 1, 2], FINAL, "", 2),
        ([1, 2, 0, 1], REPEAT, NEW_METER, 2),
        ([1, 2, 3, 4], "", NEW_METER + direction("<words>II. Adagio</words>"), 2),
        ([1, 2, 3, 4], FINAL, NEW_METER, 1),
        ([1, 2, 1, 2], FINAL, NEW_METER + direction("<words>Trio</words>"), 1),
        ([7, 8, 0, 9], REPEAT, NEW_METER, 1),
    ],
)
def test_movements(numbers, closing, opening, count, tmp_path):
    part = [note("C", 24), note("D", 24) + closing, opening + note("E", 24), note("F", 24)]
    (tmp_path / "a.xml").write_text(document(part, numbers=numbers))
    scores = [cleaned.score for cleaned in clean_scores(tmp_path / "a.xml")]
    expected = [["2c / 2d"], ["2e / 2f"]] if count == 2 else [["2c / 2d / 2e / 2f"]]
    assert [voices(score) for score in scores] == expected
    assert scores[-1].bars[0].meter == Meter(2, 4)
    if count == 2:
        with pytest.warns(UserWarning, match="holds 2 movements"):
            assert len(clean_file(tmp_path / "a.xml").score.bars) == 4


@pytest.mark.parametrize("seed", range(5))
def test_what_we_write_is_read_back(seed, tmp_path):
    score = random_score(seed, pickup=bool(seed % 2))
    (tmp_path / "a.mxl").write_bytes(score_to_bytes(score, ".mxl"))
    cleaned = clean_file(tmp_path / "a.mxl", KEEP_ALL)
    assert (sounding_notes(cleaned.score), cleaned.findings) == (sounding_notes(score), ())
    assert cleaned.score.tempos == score.tempos


_DURATIONS = st.sampled_from([0, 1, 5, 12, 24, 36, "", "1.5", "-3", "9" * 30])
_MORE = st.sampled_from(
    ["", CHORD, "<grace/>", "<cue/>", "<staff>2</staff>", "<voice>2</voice>", SIGNS]
)
_ELEMENTS = st.one_of(
    st.builds(note, st.sampled_from(["C", "E", "", "?"]), _DURATIONS, _MORE),
    st.builds(move, st.integers(-40, 40)),
    st.sampled_from(
        [REPEAT, UNPITCHED, ending(1, "start"), ending(2, "start"), '<sound tempo="9"/>']
    ),
)
_PARTS = st.lists(st.lists(st.lists(_ELEMENTS, max_size=5).map("".join), max_size=3), max_size=2)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(_PARTS)
def test_any_document_gives_full_bars_or_a_message(parts):
    try:
        score = read(*parts).score
    except ScoreError as error:
        assert error.cause.startswith("has no")  # noqa: PT017
        return
    for bar in score.bars:
        layers = [layer for voice in bar.voices for layer in voice]
        assert {sum((e.duration for e in layer), Fraction(0)) for layer in layers} == {bar.length}
