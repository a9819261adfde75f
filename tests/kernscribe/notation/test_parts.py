"""Each instrument gets its own staves, clefs, written pitch and note lengths."""

from fractions import Fraction
from xml.etree import ElementTree

import pytest

import kernscribe
from kernscribe.cleaning import kern_to_score
from kernscribe.engraving.clefs import choose_clefs
from kernscribe.engraving.tuplets import group_tuplets
from kernscribe.instruments import PIANO, find_instrument
from kernscribe.io.kern.tokens import event_to_kern
from kernscribe.io.playback import notes_in_quarters
from kernscribe.io.writing import score_to_bytes
from kernscribe.notation.analysis import Analysis, Part
from kernscribe.notation.document.from_score import score_to_document
from kernscribe.notation.document.rendering import document_to_score
from kernscribe.notation.edits.parts import with_instrument
from kernscribe.notation.hints import Hints
from kernscribe.notation.placed import PlacedBar
from kernscribe.notation.rhythm.placement import estimate_rhythm
from kernscribe.score import Meter
from tests.helpers.playing import played, write_midi
from tests.helpers.scores import kern

HINTS = {"meter": "4/4", "tempo": 120, "pickup": 0}
TUNE = [(0, 1, 67), (1, 1, 71), (2, 1, 74), (3, 1, 66), (4, 3, 74), (8, 2, 72), (10, 2, 67)]


def heard(name, rows, shift=0, **options):
    notes = [note._replace(midi=note.midi + shift) for note in played(rows)]
    analysis = Analysis([Part(notes, find_instrument(name))], played=notes)
    return analysis.notate(**HINTS | options)


def text(layer):
    return " ".join(event_to_kern(event).replace(" ", "+") for event in layer)


def musicxml(score):
    return ElementTree.fromstring(score_to_bytes(score, ".musicxml"))


def test_a_melody_keeps_its_rest_on_one_named_staff():
    score = heard("flute", TUNE)
    assert [text(bar.voices[0][0]) for bar in score.bars] == ["4g 4b 4dd 4f#", "2.dd 4r", "2cc 2g"]
    root = musicxml(score)
    assert (root.findtext(".//part-name"), root.findtext(".//midi-program")) == ("Flute", "74")


@pytest.mark.parametrize(
    ("name", "shift", "clef"),
    [
        ("voice", 0, "treble"),
        ("voice", -12, "treble_8"),
        ("voice", -24, "bass"),
        ("viola", -7, "alto"),
        ("cello", -24, "bass"),
        ("guitar", -12, "treble_8"),
        ("double bass", -36, "bass_8"),
        ("melody", -19, "bass"),
        ("baritone sax", -24, "treble"),
    ],
)
def test_the_clef_suits_the_instrument_and_its_register(name, shift, clef):
    assert choose_clefs(heard(name, TUNE, shift)) == [[clef] * 3]


def test_the_tenor_of_four_parts_takes_the_octave_clef():
    header, end = "\t".join(["**kern"] * 4), "\t".join(["*-"] * 4)
    score = kern_to_score(f"{header}\n2C\t2G\t2e\t2cc\n2GG\t2d\t2g\t2b\n{end}\n")
    assert choose_clefs(score) == [["bass"], ["treble_8"], ["treble"], ["treble"]]


@pytest.mark.parametrize(
    ("name", "first", "sharps", "transpose", "humdrum", "lilypond"),
    [
        ("clarinet", "A4", "3", ["-1", "-2"], "*ITrd1c2", r"\transposition bes"),
        ("horn", "D5", "2", ["-4", "-7"], "*ITrd4c7", r"\transposition f"),
        ("alto sax", "E5", "4", ["-5", "-9"], "*ITrd5c9", r"\transposition ees"),
        ("tenor sax", "A5", "3", ["-1", "-2", "-1"], "*ITrd8c14", r"\transposition bes,"),
    ],
)
def test_a_transposing_instrument_is_printed_as_written(
    name, first, sharps, transpose, humdrum, lilypond
):
    score = heard(name, TUNE, key="G")
    root = musicxml(score)
    assert (root.findtext(".//step") + root.findtext(".//octave")) == first
    assert root.findtext(".//fifths") == sharps
    assert [child.text for child in root.find(".//transpose")] == transpose
    assert {humdrum, "4g", "*k[f#]"} <= set(kernscribe.score_to_kern(score).split())
    assert f"{lilypond}\n" in score_to_bytes(score, ".ly").decode()
    concert = musicxml(heard(name, TUNE, key="G", concert_pitch=True))
    assert (concert.findtext(".//step"), concert.find(".//transpose")) == ("G", None)


def test_a_transposed_key_never_has_too_many_sharps():
    root = musicxml(heard("alto sax", TUNE, 4, key="B"))
    assert [root.findtext(f".//{name}") for name in ("fifths", "step", "alter")] == [
        "-4",
        "A",
        "-1",
    ]


def test_a_double_stop_is_a_chord_and_an_echo_is_no_second_voice():
    score = heard("violin", [(0, 1.9, 67), (1, 1, 62, 71), (2, 2, 74), (4, 4, 67)])
    assert [text(layer) for layer in score.bars[0].voices[0]] == ["4g 4d+4b 2dd"]


def picked(bars):
    """A broken chord over a bass in each bar, with every string left to ring."""
    pattern = (43, 55, 59, 64, 67, 64, 59, 55)
    return [(4 * b + n / 2, 6, midi) for b in range(bars) for n, midi in enumerate(pattern)]


def test_a_guitars_ringing_strings_are_a_bass_under_plain_notes():
    layers = heard("guitar", picked(4)).bars[1].voices[0]
    assert [text(layer) for layer in layers] == ["8r 8G 8B 8e 8g 8e 8B 8G", "1GG"]


def test_a_pedalled_piano_has_no_ties_and_one_voice_a_staff():
    score = heard("piano", [*picked(4), *((2 * n, 5, 79 + n % 3) for n in range(8))])
    assert {len(voice) for bar in score.bars[:3] for voice in bar.voices} == {1}
    assert not any(n.tied_out for bar in score.bars[:3] for e in bar.events() for n in e.notes)


def test_each_player_gets_a_part_and_a_piano_two_staves():
    chords = played([(beat, 1, 43, 67) for beat in range(12)])
    parts = [Part(played(TUNE), find_instrument("voice")), Part(chords, PIANO), Part(chords, PIANO)]
    score = Analysis(parts).notate(**HINTS)
    assert score.parts == ((0, 1), (2, 3), (4,))
    root = musicxml(score)
    assert [name.text for name in root.iter("part-name")] == ["Voice", "Piano", "Piano"]
    assert [part.findtext(".//staves") for part in root.iter("part")] == [None, "2", "2"]


def test_an_instrument_can_be_given_to_a_finished_score():
    score = kern_to_score(kern("**kern\t**kern / 1c\t1e / *-\t*-"))
    violas, piano = (
        document_to_score(with_instrument(score_to_document(score), instrument))
        for instrument in (find_instrument("viola"), PIANO)
    )
    assert (violas.voice_names, piano.grand_staff) == (("Viola 2", "Viola 1"), True)


def test_a_lone_melody_in_midi_takes_one_staff_unless_a_piano_is_asked_for(tmp_path):
    path = write_midi(tmp_path / "tune.mid", played(TUNE))
    assert kernscribe.notate(path).voice_count == 1
    assert kernscribe.notate(path, instrument="piano").voice_count == 2


class FixedGrid:
    """Stands in for a file's grid, for notes whose seconds are their places in quarters."""

    def __init__(self, places, bars, tempos):
        self.places, self.bars, self.tempos = places, bars, tempos

    def rhythm(self, notes, hints):
        found = estimate_rhythm(notes, Hints(meter=Meter(4, 4), tempo=60))
        placed = [
            note._replace(onset=self.places[note.index], release=notes[note.index].offset)
            for note in found.notes
        ]
        return found._replace(notes=sorted(placed), start=0, bars=self.bars, tempos=self.tempos)

    def keys(self, hints):
        return []


def on_grid(lengths, meters, tempos=((0, 60),)):
    """Notate notes of these lengths in a row; a negative length is a rest."""
    notes, places, now, bars = [], [], Fraction(0), []
    for length in lengths:
        if length > 0:
            notes += [
                played([(0, 1, 72)])[0]._replace(onset=float(now), offset=float(now + length))
            ]
            places.append(now)
        now += abs(length)
    for meter in meters:
        bars.append(PlacedBar(bars[-1].end if bars else Fraction(0), Meter(*meter)))
    grid = FixedGrid(places, bars, [(Fraction(place), tempo) for place, tempo in tempos])
    return Analysis([Part(notes, find_instrument("oboe"))], grid=grid).notate()


def test_bars_follow_changes_of_meter_and_tempo_and_may_be_silent():
    score = on_grid([3, 2, -8, 3], [(4, 4), (3, 4), (3, 4), (3, 4), (6, 8)], [(0, 60), (8, 90)])
    assert [text(bar.voices[0][0]) for bar in score.bars] == [
        "2.cc [4cc",
        "4cc] 4r 4r",
        "2.r",
        "2.r",
        "2.cc",
    ]
    assert [str(bar.meter) for bar in score.bars] == ["4/4", "3/4", "3/4", "3/4", "6/8"]
    assert [marking[:2] for marking in score.bars[2].markings] == [(1, 90)]


@pytest.mark.parametrize(
    ("meter", "count", "ratio"),
    [((2, 4), 5, (5, 4)), ((2, 4), 7, (7, 4)), ((6, 8), 5, (5, 3)), ((6, 8), 7, (7, 6))],
)
def test_quintuplets_and_septuplets_are_written_without_ties(meter, count, ratio):
    beat = Meter(*meter).beat
    score = on_grid([2 * beat / count, *[beat / count] * (count - 2), beat], [meter])
    tuplet, _ = group_tuplets(score.bars[0].voices[0][0])
    assert (len(tuplet.events), tuplet.actual, tuplet.normal) == (count - 1, *ratio)
    assert len(notes_in_quarters(score)) == count


@pytest.mark.parametrize("name", ["violin", "guitar"])
def test_a_note_that_is_heard_twice_at_one_place_makes_no_second_voice(name):
    doubled = [(0, 0.06, 67), (0.06, 0.94, 67), *TUNE[1:]]
    assert heard(name, doubled).bars == heard(name, TUNE).bars
