"""Verovio as an independent reader of **kern."""

import re
from fractions import Fraction
from itertools import groupby
from xml.etree import ElementTree

import verovio
from rapidfuzz.distance import Levenshtein

from kernscribe.cleaning import kern_to_score
from kernscribe.score import timed

MEI = "{http://www.music-encoding.org/ns/mei}"
ID = "{http://www.w3.org/XML/1998/namespace}id"
STEPS = dict(zip("cdefgab", (0, 2, 4, 5, 7, 9, 11), strict=True))
ALTERS = {"n": 0, "s": 1, "f": -1, "ss": 2, "x": 2, "ff": -2, "ns": 1, "nf": -1, "xs": 3, "tf": -3}


def load(kern):
    verovio.enableLog(verovio.LOG_OFF)
    toolkit = verovio.toolkit()
    toolkit.setOptions({"inputFrom": "humdrum", "breaks": "none", "expandNever": True})
    assert toolkit.loadData(kern)
    return toolkit


def count_bars(kern):
    """Verovio draws a run of silent bars as one, with a number over it."""
    measures = ElementTree.fromstring(load(kern).getMEI()).iter(f"{MEI}measure")
    runs = (measure.find(f".//{MEI}multiRest") for measure in measures)
    return sum(1 if run is None else int(run.get("num")) for run in runs)


def _unornamented(line):
    """Verovio's times are those of a performance, which grace notes and arpeggios delay."""
    if line[:1] in "!*=":
        return line
    fields = ["." if "q" in field.lower() else field.replace(":", "") for field in line.split("\t")]
    return (
        "\t".join(fields) if "q" not in line.lower() or re.search(r"\d", "".join(fields)) else "!!"
    )


def verovio_notes(kern):
    """Return (onset in quarters, sounding MIDI pitch, line) for each note but the grace notes."""
    toolkit = load("\n".join(map(_unornamented, kern.split("\n"))))
    onsets = {
        name: Fraction(*moment["qfrac"])
        for moment in toolkit.renderToTimemap({"useFractions": True})
        for name in moment.get("on", ())
    }
    root = ElementTree.fromstring(toolkit.getMEI())
    shifts = {
        s.get("n"): int(s.get("trans.semi", 0)) for s in reversed(list(root.iter(f"{MEI}staffDef")))
    }
    notes = []
    for staff in root.iter(f"{MEI}staff"):
        for note in staff.iter(f"{MEI}note"):
            signs = [
                e.get(key) for key in ("accid.ges", "accid") for e in note.iter() if e.get(key)
            ]
            octave = int(note.get("oct.ges") or note.get("oct"))
            midi = 12 * (octave + 1) + STEPS[note.get("pname")] + ALTERS[(signs or ["n"])[0]]
            line = int(re.search(r"L(\d+)", note.get(ID))[1])
            notes.append((onsets.get(note.get(ID)), midi + shifts[staff.get("n")], line))
    return notes


def our_notes(score):
    start = 0
    for bar in score.bars:
        for layer in (layer for voice in bar.voices for layer in voice):
            for offset, event in timed(layer):
                yield from (
                    (start + offset, n.pitch.midi, 0) for n in event.notes if event.duration
                )
        start += bar.length


def _moments(notes):
    """Return the time since the last onset and the pitches, and a line, for each onset."""
    moments, lines, before = [], [], 0
    for onset, group in groupby(sorted(notes), key=lambda note: note[0]):
        together = list(group)
        moments.append((onset - before, tuple(midi for _, midi, _ in together)))
        lines.append(together[0][2])
        before = onset
    return moments, lines


def differences(kern):
    """Return the first line of each passage in which Verovio's pitches or onsets are not ours."""
    theirs, lines = _moments(verovio_notes(kern))
    ours, _ = _moments(our_notes(kern_to_score(kern)))
    edits = Levenshtein.opcodes(theirs, ours)
    return [lines[min(edit.src_start, len(lines) - 1)] for edit in edits if edit.tag != "equal"]
