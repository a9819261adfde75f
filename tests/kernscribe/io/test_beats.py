import pytest
from hypothesis import given
from hypothesis import strategies as st

from kernscribe import ScoreError
from kernscribe.cleaning import kern_to_score
from kernscribe.io.beats import parse_beats, read_beats, score_to_beats
from kernscribe.io.seconds import parse_seconds
from tests.helpers.scores import kern

SECONDS = [0.5, 1.25, 2.0, 62.75]


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("0.5\t3\n1.25\t1\n2\t2\n62.75\t3\n", [3, 1, 2, 3]),
        ("0.5 3\n\n# a remark\n2 2\n1.25 1\n1:02.75 3", [3, 1, 2, 3]),
        ("0.5\n1.25\n2.0\n62.75\n", [0, 0, 0, 0]),
        ("0,5\n1,25\n2\n62,75\n", [0, 0, 0, 0]),
        ("0.5\t1\n1.25\t1\n2\t1\n62.75\t1\n", [1, 1, 1, 1]),
        ("0.5\t1\n1.25\t2\n2\t1\n62.75\t2\n", [1, 2, 1, 2]),
        # Audacity
        ("0.500000\t0.500000\t\n1.250000\t1.250000\t\n2.0\t2.0\n62.75\t62.75\t\n", [0, 0, 0, 0]),
        ("0,5\t0,5\t2\n\\\t0,0\t9,0\n1,25\t2,00\t1\n2\t2\t2\n62,75\t62,75\t1\n", [2, 1, 2, 1]),
        ("0.5\t0.5\tb,,0\n1.25\t1.25\tDB,3/4\n2\t2\tb\n62.75\t62.75\tbR\n", [0, 1, 0, 0]),
        # Sonic Visualiser
        ('0.5,"1.3"\n1.25,"2.1"\n2,"2.2"\n62.75,"2.3"\n', [3, 1, 2, 3]),
        ("0.5\t1.3\n1.25\t2.1\n2\t2.2\n62.75\t2.3\n", [3, 1, 2, 3]),
        ("TIME,LABEL\n0.5,New Point\n1.25,New Point\n2,New Point\n62.75,New Point\n", [0, 0, 0, 0]),
        ("0.5,1\n1.25,2\n2.0,3\n62.75,4\n", [0, 0, 0, 0]),
        ("sep=;\n0,5;1,3\n1,25;2,1\n2;2,2\n62,75;2,3\n;\n", [3, 1, 2, 3]),
        ("0,5;2\n1,25;1\n2;2\n62,75;1\n", [2, 1, 2, 1]),
    ],
)
@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")]
)
def test_beats_are_read_as_each_program_saves_them(text, numbers, encoding, end, tmp_path):
    (tmp_path / "a.txt").write_bytes(text.replace("\n", end).encode(encoding))
    assert read_beats(tmp_path / "a.txt") == list(zip(SECONDS, numbers, strict=True))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "a: holds fewer than two beats"),
        ("1\n\nsoon\t2\n", "a:3: a time is written like 65.5 or 1:05.5, not 'soon'"),
        ("1\n-2\n", "a:2: a beat must be at 0 to 86,400 seconds"),
        ("1\t1\n#REF!\t2\n", "a:2: a time is written like"),
        ("1\t1\n\t2\n3\t1\n", "a:2: a time is written like"),
        ("1\nnan\n", "a:2: a beat must be at 0"),
        ("1\n" * 100_001, "a: has more than the limit of 100,000 beats"),
    ],
    ids=range(7),
)
def test_a_bad_list_is_refused_with_its_line(text, message):
    with pytest.raises(ScoreError, match=message):
        parse_beats(text, "a")


@given(st.text('0123456789.,:;\t\n "dbe-\\', max_size=40))
def test_any_text_gives_rising_taps_or_a_message(text):
    try:
        seconds = [tap.second for tap in parse_beats(f"0.01\n{text}", "a")]
    except ScoreError:
        return
    assert seconds == sorted(set(seconds))


def test_beats_are_written_from_the_pickup_to_the_last_note():
    score = kern_to_score(
        kern("**kern / *M6/8 / *MM90 / 4.c / = / 2.d / = / 8e / 4r / 4.r / == / *-")
    )
    assert score_to_beats(score) == "0.000\t2\n1.000\t1\n2.000\t2\n3.000\t1\n"


@pytest.mark.parametrize(
    ("text", "second"),
    [
        ("65", 65),
        ("1:05", 65),
        (" 1:05,5 ", 65.5),
        ("0:00.1", 0.1),
        ("1:01:05", 3665),
        ("75:00", 4500),
    ],
)
def test_a_time_may_have_minutes(text, second):
    assert parse_seconds(text) == second


@pytest.mark.parametrize("text", ["1:5", "1:65", "1:", ":05", "1:2:03", "-1:05", "one"])
def test_a_time_that_could_be_misread_is_refused(text):
    with pytest.raises(ValueError, match="a time is written like"):
        parse_seconds(text)
