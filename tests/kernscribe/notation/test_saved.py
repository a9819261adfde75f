"""The ``.kernscribe`` file, through the commands and the API."""

import json
import shlex
import subprocess
import sys
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kernscribe
from kernscribe import KernscribeError, ScoreError, Transcription
from kernscribe.notation.saved.reader import json_to_document
from tests.helpers.commands import run_command
from tests.helpers.transcriptions import FILES, transcription


def first_command(kind, *words):
    verb = "notate" if FILES[kind].suffix == ".mid" else "transcribe"
    assert run_command(verb, FILES[kind], *words) == 0


@pytest.fixture
def saved(tmp_path):
    transcription("performance").write(tmp_path / "take.kernscribe")
    return tmp_path / "take.kernscribe"


@pytest.mark.parametrize("kind", FILES)
def test_a_saved_one_gives_the_bytes_of_the_first_command_in_every_format(kind, tmp_path):
    options = ["--transpose", "-2", "--title", 'A "é" <b>', "--start", "0:00.2", "--steady"]
    first_command(kind, *options, "-o", tmp_path / "a.KernScribe")
    slow = ("svg", "pdf") * (kind == "hymn")
    piece = kernscribe.analyse(FILES[kind]).transcription(transpose=-2, title=options[3], start=0.2)
    for suffix in ("krn", "musicxml", "mxl", "mid", "ly", "beats", *slow):
        kernscribe.write_score(piece.score, tmp_path / f"a.{suffix}", steady=True)
        assert run_command("notate", tmp_path / "a.KernScribe", "-o", tmp_path / f"b.{suffix}") == 0
        assert (tmp_path / f"b.{suffix}").read_bytes() == (tmp_path / f"a.{suffix}").read_bytes()


@pytest.mark.parametrize(
    "options",
    [
        "--scale 1/2 --bar-at 0:04.3 --bar-at 9 --transpose 3",
        "--key Bb --literal --title ''",
        "--tempo 100 --meter 3/4 --pickup 1/2",
        "--meter-from 3 3/8 --key-from 2 E --scale-from 4 2 --fermata 2 1",
    ],
)
def test_further_options_give_what_the_first_command_would_have(options, saved, tmp_path):
    first_command("performance", *shlex.split(options), "-o", tmp_path / "a.musicxml")
    assert run_command("notate", saved, *shlex.split(options), "-o", tmp_path / "b.musicxml") == 0
    assert (tmp_path / "a.musicxml").read_text() == (tmp_path / "b.musicxml").read_text()
    assert (tmp_path / "a.musicxml").read_bytes() != transcription("performance").to_bytes(".xml")


def test_it_is_corrected_in_place_and_a_refused_edit_loses_nothing(saved):
    assert run_command("notate", saved, "--meter", "3/8", "--literal", "-o", saved) == 0
    assert run_command("notate", saved, "--no-literal", "-o", saved) == 0
    data = saved.read_bytes()
    with pytest.raises(KernscribeError, match=r"take\.kernscribe: no bar can start at 600 s"):
        run_command("notate", saved, "--scale", 2, "--bar-at", "10:00", "-o", saved)
    assert saved.read_bytes() == data
    assert kernscribe.notate(saved) == transcription("performance").edited(meter="3/8").score


def test_its_alternatives_keep_its_edits_and_their_options_give_each_again(saved):
    Transcription.open(saved).with_note(3, pitch="C7").write(saved)
    found = kernscribe.analyse(saved).alternatives(3)
    assert len(found) == 3
    for each in found:
        assert kernscribe.notate(saved, **each.options) == each.score
        assert "C7" in {note.pitch for note in each.transcription.notes}


def test_it_is_not_taken_for_a_recording(saved):
    with pytest.raises(kernscribe.AudioError, match="is a saved transcription, which notate opens"):
        kernscribe.transcribe(saved)


def test_it_is_read_from_a_pipe(saved):
    command = [sys.executable, "-m", "kernscribe", "notate", "-"]
    done = subprocess.run(command, input=saved.read_bytes(), capture_output=True, check=True)
    assert done.stdout == transcription("performance").to_bytes(".krn")


@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n\r\n"), ("utf-16", "\r")])
def test_it_may_be_saved_again_by_any_editor(saved, encoding, end):
    values = json.loads(saved.read_text())
    values["notes"].reverse()
    saved.write_bytes(
        json.dumps(values, indent=3, sort_keys=True).replace("\n", end).encode(encoding)
    )
    assert Transcription.open(saved) == transcription("performance")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', ": has format version 2; upgrade kernscribe"),
        ('"version": 1', '"version": "1"', ": is damaged at version"),
        ("kernscribe transcription", "other", ": is not a saved transcription"),
        ('"edits": []', '"edits": [', r":\d+: is damaged: expecting"),
        (
            '"edits": []',
            '"edits": ' + "[" * 10**5,
            ": is damaged: a value is too long or too deeply",
        ),
        ('"is_heard": false,', "", ": is damaged at is_heard: field required"),
        (
            '"pitch": "E5"',
            '"pitch": "H5"',
            r": is damaged at notes\[0\]\.pitch: a pitch is written",
        ),
        ('"id": 2,', '"id": 1,', r": is damaged at notes\[1\]\.id"),
        ('"length": "1/4"', '"length": "9999"', r": is damaged at notes\[0\]: it must have a note"),
        ('"meter": "6/8"', '"meter": "6/7"', r": is damaged at beat_map\.bars\[0\]\.meter"),
        ('"options": {', '"options": {"key": "X", ', ": is damaged at options: a key is written"),
    ],
    ids=range(11),
)
def test_a_damaged_file_gets_one_message_with_its_place(saved, old, new, message):
    assert old in saved.read_text()
    saved.write_text(saved.read_text().replace(old, new, 1))
    with pytest.raises(ScoreError, match=rf"take\.kernscribe{message}"):
        Transcription.open(saved)


def test_a_file_that_stops_short_or_is_empty_says_so(saved):
    for size, message in ((2000, r":\d+: is damaged: it stops short"), (0, ": is empty")):
        saved.write_bytes(saved.read_bytes()[:size])
        with pytest.raises(ScoreError, match=message):
            kernscribe.notate(saved)


def places_in(value, path=()):
    """Yield the path of every value, but only of the first items of a list."""
    yield path
    items = enumerate(value[:2]) if isinstance(value, list) else {}.items()
    for key, item in value.items() if isinstance(value, dict) else items:
        yield from places_in(item, (*path, key))


@settings(max_examples=5 * settings().max_examples)
@given(st.sampled_from(["piano", "hymn", "ornaments"]), st.data())
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_any_wrong_value_is_refused_or_gives_every_format(kind, data):
    values = inner = json.loads(transcription(kind).edited(fermata=[(2, 1)]).to_bytes())
    *path, last = data.draw(st.sampled_from(list(places_in(values))[1:]))
    for key in path:
        inner = inner[key]
    odd = [
        None,
        True,
        -1,
        0,
        1,
        2,
        127,
        10**6,
        10**30,
        0.5,
        1e308,
        "",
        "0",
        "-1",
        "1/7",
        "1/20160",
        "999",
        "\ud800",
        "C-1",
        [],
        [[]],
        {},
    ]
    inner[last] = data.draw(st.sampled_from(odd))
    with suppress(KernscribeError):
        piece = Transcription(json_to_document(json.dumps(values), "a"))
        assert all(
            piece.to_bytes(suffix) for suffix in (".kernscribe", ".xml", ".krn", ".ly", ".mid")
        )
        assert piece.edited(bar_at=[5]).to_bytes(".beats") is not None
