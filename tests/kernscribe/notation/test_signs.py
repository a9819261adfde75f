"""Ornaments, dynamics and pedal marks are found in a performance, and reach every format."""

import subprocess
from collections import Counter
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kernscribe import CleanOptions, clean_kern, score_to_kern, write_score
from kernscribe.instruments import PIANO
from kernscribe.io.midi.reader import read_midi
from kernscribe.io.playback import notes_in_quarters
from kernscribe.io.writing import score_to_bytes
from kernscribe.metrics.validity import is_valid
from kernscribe.notation.analysis import Analysis, Part
from kernscribe.notation.ornaments import find_ornaments
from kernscribe.performance import PlayedNote
from tests.helpers.playing import seeds
from tests.helpers.sounds import tool
from tests.kernscribe.notation.test_notate import clumsy

HINTS = {"meter": "4/4", "tempo": 100, "pickup": 0, "key": "C"}
QUARTER = 0.6


def quick(pitches, start, gap, end):
    """Notes `gap` seconds apart, the last of which is held until `end`."""
    onsets = [start + gap * number for number in range(len(pitches))]
    return list(map(PlayedNote, onsets, [*onsets[1:], end], pitches))


def among_quarters(notes):
    return [PlayedNote(n * QUARTER, (n + 1) * QUARTER, 48) for n in range(8)] + notes


@pytest.mark.parametrize(
    ("pitches", "main", "signs", "graces"),
    [
        ([72, 74] * 5 + [72], 72, "T", ()),
        ([72, 71] * 4, 71, "t", ()),
        ([72, 71, 72], 72, "m", ()),
        ([74, 72, 74], 74, "M", ()),
        ([72, 74, 72], 72, "W", ()),
        ([74, 72, 71, 72], 72, "S", ()),
        ([72, 74, 72, 71, 72], 72, "S", ()),
        ([71, 72, 74, 72], 72, "$", ()),
        ([73, 74], 74, "", (73,)),
        ([69, 71, 72], 72, "", (69, 71)),
    ],
)
def test_an_ornament_becomes_one_note_with_its_sign(pitches, main, signs, graces):
    found = find_ornaments(among_quarters(quick(pitches, 1.2, 0.07, 2.4)), PIANO)
    (only,) = [each for each in found if each.note.midi > 48]
    assert (only.note.midi, *only.ornament[:2]) == (main, signs, graces)


def test_a_trill_goes_on_through_a_missed_note():
    notes = quick([72, 74] * 8 + [72], 1.2, 0.07, 2.4)
    found = find_ornaments(among_quarters(notes[:7] + notes[8:]), PIANO)
    assert [each.note[:3] for each in found if each.note.midi > 48] == [(1.2, 2.4, 72)]


@pytest.mark.parametrize(
    "notes",
    [
        quick([60, 62, 64, 65, 67, 69, 71, 72] * 3, 0, 0.07, 2),
        quick([60, 64, 67, 72] * 6, 0, 0.07, 2),
        quick([72, 74] * 8 + [76, 77, 79, 77] * 4, 0, 0.125, 4.2),
        [PlayedNote(0, 1, 60), PlayedNote(0.03, 1, 64)],
    ],
    ids=["scales", "broken chords", "sixteenths", "a loose chord"],
)
def test_measured_notes_are_no_ornaments(notes):
    assert [each.note for each in find_ornaments(notes, PIANO)] == notes


@given(seeds, st.sampled_from([2, 3, 5, 128]))
def test_every_note_played_is_written_or_stands_in_one_ornament(seed, pitches):
    notes = [n._replace(onset=n.onset / 2, midi=n.midi % pitches) for n in clumsy(seed, 80)]
    found = find_ornaments(notes, PIANO)
    kept = (each.ornament.played if each.ornament else [each.note] for each in found)
    assert Counter(note for own in kept for note in own) == Counter(notes)


@pytest.fixture(scope="module")
def analysis():
    """Eight bars with each ornament once, pedalled by the bar, that turn loud half way."""
    bar = 4 * QUARTER
    notes = [PlayedNote(n * QUARTER, (n + 0.9) * QUARTER, (48, 55)[n % 2]) for n in range(28)]
    notes += [PlayedNote((n + 0.5) * bar, (n + 0.95) * bar, 79) for n in range(7)]
    figures = [[76], [76, 78] * 7 + [76], [72, 71, 72], [74, 76, 74], [74, 72, 71, 72], [76], [72]]
    for number, pitches in enumerate(figures):
        notes += quick(pitches, number * bar, 0.07, (number + 0.48) * bar)
    notes.append(PlayedNote(5 * bar - 0.07, 5 * bar, 75))
    notes += [PlayedNote(7 * bar + 0.04 * n, 8 * bar, m) for n, m in enumerate((64, 67, 72, 76))]
    notes = [note._replace(velocity=45 if note.onset < 4 * bar - 0.1 else 86) for note in notes]
    pedal = [(n * bar + 0.1, (n + 1) * bar + 0.02) for n in range(2)]
    return Analysis([Part(notes, PIANO, pedal)], has_velocities=True)


@pytest.fixture(scope="module")
def score(analysis):
    return analysis.notate(**HINTS)


def test_the_signs_stand_on_the_downbeats(score):
    firsts = [bar.voices[1][0][0] for bar in score.bars]
    assert [event.ornaments for event in firsts] == ["", "T", "m", "W", "S", "", "", ":"]
    assert (firsts[5].duration, firsts[5].notes[0].pitch.name) == (0, "D#5")
    assert [event.dynamic for event in firsts] == ["p"] * 4 + ["f"] * 4
    assert [bar.pedal for bar in score.bars[:4]] == [
        ((0, True),),
        ((0, False), (0, True)),
        ((0, False),),
        (),
    ]


def test_every_note_is_played_back_and_literal_writes_them_all(analysis, score, tmp_path):
    literal = analysis.notate(**HINTS, literal=True)
    pitches = sorted(note.midi for note in analysis.parts[0].notes)
    write_score(score, tmp_path / "a.mid")
    assert sorted(note.midi for note in read_midi(tmp_path / "a.mid").performance.notes) == pitches
    assert sorted(note.midi for note in notes_in_quarters(literal)) == pitches
    assert not any(e.ornaments or e.dynamic or b.pedal for b in literal.bars for e in b.events())


def test_kern_carries_the_signs(score):
    text = score_to_kern(score, beams=True)
    options = CleanOptions(keep_chords=True, keep_ornaments=True, keep_grace_notes=True)
    read = clean_kern(text, options=options).score
    assert [bar.voices[1][0][0] for bar in read.bars] == [b.voices[1][0][0] for b in score.bars]
    assert (text.count("*ped"), text.count("*Xped"), is_valid(text)) == (2, 2, True)


def test_musicxml_carries_the_signs(score):
    root = ElementTree.fromstring(score_to_bytes(score, ".musicxml"))
    counts = Counter(element.tag for element in root.iter())
    once = ("trill-mark", "mordent", "inverted-mordent", "turn", "grace", "p", "f")
    assert [counts[name] for name in (*once, "arpeggiate", "pedal")] == [1] * 7 + [4, 4]
    assert [mark.text for mark in root.iter("accidental-mark")] == ["sharp"]


def test_the_engraving_carries_the_signs(score):
    root = ElementTree.fromstring(score_to_bytes(score, ".svg"))
    counts = Counter(element.get("class") for element in root.iter())
    assert [counts[name] for name in ("trill", "mordent", "turn", "arpeg")] == [1, 2, 1, 1]
    assert (counts["dynam"], counts["pedal"] > 0) == (2, True)


def test_lilypond_carries_the_signs(score, tmp_path):
    source = score_to_bytes(score, ".ly").decode()
    names = ("trill", "mordent", "prall", "turn", "slashedGrace", "arpeggio", "f ", "sustainOn")
    assert [(source + " ").replace("\n", " ").count(f"\\{n}") for n in names] == [1] * 7 + [2]
    (tmp_path / "a.ly").write_text(source.replace(r"\layout { }", r"\midi { }"))
    done = subprocess.run([tool("lilypond"), "a.ly"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "warning" in done.stderr) == (0, False), done.stderr
