"""Each format is read back by another program."""

import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction
from xml.etree import ElementTree

import mido
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.real import midi_to_notes
from kernscribe import CleanOptions, KernscribeError, clean_file, score_to_kern, write_score
from kernscribe.cleaning import kern_to_score
from kernscribe.engraving.accidentals import needed_accidentals
from kernscribe.engraving.tuplets import group_tuplets
from kernscribe.io.kern.labels import score_to_label
from kernscribe.io.playback import score_to_notes
from kernscribe.io.writing import score_to_bytes
from kernscribe.score import Event
from tests.helpers.scores import kern, random_score, scores
from tests.helpers.sounds import tool
from tests.kernscribe.transcription.test_decoding import TOKENISER, decoded

TITLE = '<b>Tom & "Jerry"</b> \\ #(exit 1) Příliš'
SCORE = replace(random_score(7, bars=7, pickup=True, tempo=60), references=(("OTL", TITLE),))


def garbled(seed):
    """What the decoder makes of noise: stray tuplets, odd pickups and ties everywhere."""
    logits = np.random.default_rng(seed).standard_normal((60, TOKENISER.classes)) * 3
    return decoded(-np.logaddexp(0, logits).astype(np.float32)).score


def in_quarters(score):
    tempo = score.tempos[0]
    notes = [(note.onset * tempo / 60, note.midi) for note in score_to_notes(score)[0]]
    return since_first(notes)


def since_first(notes):
    first = min(onset for onset, _ in notes)
    return sorted((round(24 * (onset - first)), midi) for onset, midi in notes)


def midi_in_quarters(path):
    file, notes = mido.MidiFile(path), []
    for track in file.tracks:
        ticks = np.cumsum([message.time for message in track]) / file.ticks_per_beat
        pairs = zip(ticks, track, strict=True)
        notes += [(tick, m.note) for tick, m in pairs if m.type == "note_on" and m.velocity]
    return since_first(notes)


@settings(max_examples=8)
@given(scores, st.sampled_from([".krn", ".MusicXML", ".mxl"]))
def test_scores_come_back_as_they_were_written(tmp_path_factory, score, suffix):
    path = tmp_path_factory.mktemp("written") / f"a{suffix}"
    write_score(replace(score, references=SCORE.references), path)
    read = clean_file(path, CleanOptions(trim_pickup=False)).score
    assert in_quarters(read) == in_quarters(score)
    assert [(b.length, b.meter, b.key.sharps) for b in read.bars] == [
        (b.length, b.meter, b.key.sharps) for b in score.bars
    ]
    assert (read.tempos[0], read.reference("OTL")) == (score.tempos[0], TITLE)


@given(scores)
def test_beams_change_no_note(score):
    assert score_to_label(kern_to_score(score_to_kern(score, beams=True))) == score_to_label(score)


@pytest.mark.parametrize(
    ("meter", "beamed"),
    [
        ("4/4", "8cL 8d 8e 8fJ 8.gL 16aJk 8r 8c"),
        ("3/4", "8cL 8dJ 16eLL 16fJ 8gJ 12aL 12b 12aJ"),
        ("6/8", "8cL 8d 8eJ 16fLK 8.g 8aJ"),
        ("3/4", "8c 8dL 8eJ = 2.f"),
    ],
)
def test_notes_are_beamed_by_the_beat(meter, beamed):
    plain = " / ".join(word.rstrip("LJKk") for word in beamed.split())
    text = score_to_kern(kern_to_score(kern(f"**kern / *M{meter} / {plain} / *-")), beams=True)
    assert [line for line in text.split() if line[0].isdigit()] == beamed.replace("= ", "").split()


def test_an_accidental_holds_for_its_line_until_the_barline():
    bar = kern_to_score(kern("**kern / *k[b-] / 4b- / 4b / 4b / 4bb- / 4b- / 4f# / 4ff / *-")).bars[
        0
    ]
    needed = needed_accidentals(bar.voices[0], bar.key)
    assert sorted((index, pitch.name) for _, index, pitch in needed) == [
        (1, "B4"),
        (4, "Bb4"),
        (5, "F#4"),
    ]


@given(st.lists(st.integers(1, 96), min_size=1, max_size=8))
def test_any_durations_get_printable_values(ticks):
    layer = tuple(Event(Fraction(tick, 24)) for tick in ticks)
    total = 0
    for group in group_tuplets(layer):
        for value, dots in map(group.printed, group.events):
            assert value.numerator.bit_count() == value.denominator.bit_count() == 1
            total += value * (2 - Fraction(1, 2**dots)) * group.normal / group.actual
    assert total == Fraction(sum(ticks), 24)


@given(scores | st.integers(0, 10**6).map(garbled), st.sampled_from([0, 0.02, 40]))
def test_midi_lies_on_the_grid_and_plays_when_the_notes_were_heard(
    tmp_path_factory, score, silence
):
    places = sorted({Fraction(place, 24) for place in range(0, 24 * 200, 5)})
    times = tuple((place, silence + float(place) ** 1.1) for place in places)
    path = tmp_path_factory.mktemp("midi") / "a.mid"
    write_score(replace(score, times=times, references=SCORE.references), path)
    assert midi_in_quarters(path) == in_quarters(score)
    written = sorted(note.onset * score.tempos[0] / 60 for note in score_to_notes(score)[0])
    heard = np.interp(written, *np.array(times, float).T)
    assert midi_to_notes(path)[:, 0].tolist() == pytest.approx(heard, abs=0.01)


@pytest.mark.parametrize("score", [SCORE, garbled(1)], ids=["plain", "garbled"])
def test_musescore_reads_the_same_notes(tmp_path, score):
    write_score(score, tmp_path / "a.mxl")
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "HOME": str(tmp_path)}
    command = [tool("mscore3"), "-o", "a.mid", "a.mxl"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.returncode, "rror" in done.stderr) == (0, False), done.stderr
    assert midi_in_quarters(tmp_path / "a.mid") == in_quarters(score)


@pytest.mark.parametrize("score", [SCORE, garbled(1)], ids=["plain", "garbled"])
def test_lilypond_reads_the_same_notes_and_passes_every_bar_check(tmp_path, score):
    source = score_to_bytes(score, ".ly").decode().replace(r"\layout { }", r"\midi { }")
    (tmp_path / "a.ly").write_text(source)
    done = subprocess.run([tool("lilypond"), "a.ly"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "warning" in done.stderr) == (0, False), done.stderr
    assert midi_in_quarters(tmp_path / "a.midi") == in_quarters(score)


def test_the_svg_holds_every_page_and_the_title_as_text():
    score = replace(random_score(0, bars=90), references=SCORE.references)
    root = ElementTree.fromstring(score_to_bytes(score, ".svg"))
    heads = sum(len(event.notes) for bar in score.bars for event in bar.events())
    assert len(root.findall("{*}svg")) > 1
    assert sum(element.get("class") == "note" for element in root.iter()) == heads
    assert TITLE in [element.text for element in root.findall(".//{*}text")]


def test_the_pdf_has_the_title_and_the_tempo(tmp_path):
    write_score(SCORE, tmp_path / "a.pdf")
    text = subprocess.check_output([tool("pdftotext"), tmp_path / "a.pdf", "-"], text=True)
    assert TITLE in text
    assert "= 60" in text


def test_an_unknown_extension_is_named_and_nothing_is_written(tmp_path):
    with pytest.raises(KernscribeError, match=r"a\.doc: the extension must be one of \.krn"):
        write_score(SCORE, tmp_path / "a.doc")
    assert list(tmp_path.iterdir()) == []


def test_a_score_is_engraved_in_any_thread():
    first = score_to_bytes(SCORE, ".svg")
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(score_to_bytes, [SCORE] * 2, [".svg"] * 2)) == [first] * 2


def test_a_note_below_c0_is_moved_into_musicxmls_range_with_a_warning():
    score = kern_to_score(kern("**kern / *M2/4 / =1 / 4DDDDD / 4CCCC / *-"))
    with pytest.warns(UserWarning, match="bar 1: MusicXML has only C0 to B9, so D-1"):
        root = ElementTree.fromstring(score_to_bytes(score, ".musicxml"))
    assert [octave.text for octave in root.iter("octave")] == ["0", "0"]


AWKWARD = kern_to_score(kern("**kern / *M3/4 / *MM60 / 4c### / *MM90 / 4d--- / 4e / *-"))


def test_a_tempo_within_a_bar_sounds_there_in_musicxml():
    root = ElementTree.fromstring(score_to_bytes(AWKWARD, ".musicxml"))
    assert [(offset.text, offset.get("sound")) for offset in root.iter("offset")] == [("1", "yes")]


def test_lilypond_plays_triple_accidentals_and_a_tempo_within_a_bar(tmp_path):
    source = score_to_bytes(AWKWARD, ".ly").decode().replace(r"\layout { }", r"\midi { }")
    (tmp_path / "a.ly").write_text(source)
    subprocess.run([tool("lilypond"), "a.ly"], cwd=tmp_path, capture_output=True, check=True)
    onsets, _, pitches = map(tuple, midi_to_notes(tmp_path / "a.midi").T)
    assert (onsets, pitches) == (pytest.approx((0, 1, 5 / 3), abs=0.01), (63, 59, 64))
