"""Read a piece's notes from MIDI, MusicNet's labels or a file of phones, or play its score."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from kernscribe.cleaning import CleanOptions, clean_kern
from kernscribe.errors import AudioError, ScoreError
from kernscribe.io.audio import audio_seconds
from kernscribe.io.kern.draft import Finding
from kernscribe.io.midi.reader import MIDI_SUFFIXES, parse_midi
from kernscribe.io.text import bytes_to_text
from kernscribe.performance import Performance, PlayedNote, is_on_piano
from kernscribe.project.fingerprints import seed_for
from kernscribe.project.storage.tables import Record
from kernscribe.score import Score
from pipeline.corpora.csv_files import read_csv
from pipeline.corpora.pieces import notes_to_columns
from pipeline.corpora.timit import PHONE_SUFFIX, read_phones
from pipeline.performance.humaniser import humanise, smooth_noise
from pipeline.performance.playing import play
from pipeline.performance.sound import Style

MUSICNET_RATE = 44100
"""MusicNet's labels count samples at this rate, in Hz."""
_RELEASE = 0.5
"""Synthesised audio goes on for this many seconds after the last note ends."""
_OVERRUN = 0.25
"""An utterance's last phone may end this many seconds after its recording."""
_PIANIST = Style(rubato=0.1, breath=0.4, onset_spread=0.012, dynamics_db=5)
"""The style in which a score is played on the piano."""
_WHOLE_TEXTURE = CleanOptions(keep_chords=True, keep_split_spines=True)
_WHOLE = re.compile(r"[0-9]{1,11}(\.0)?")


def read_piece(job: tuple[Record, bytes]) -> tuple[Record | None, list[Finding]]:
    """Return a source's row in the table of pieces, unless it is refused, and its losses."""
    source, data = job
    try:
        if source["refusal"]:
            raise ScoreError(source["origin"], 0, source["refusal"])
        if source["file"].endswith(PHONE_SUFFIX):
            return _utterance(source, data), []
        performance, parts, drums, faults = _performance(source, data)
        sounding = performance.sounding()
        notes = [note for note in sounding if is_on_piano(note.midi)]
        if not notes:
            raise ScoreError(source["origin"], 0, "holds no note within a piano's range")
        seconds = _seconds(source, notes)
    except ScoreError as error:
        return None, [Finding(error.line, 0, "loss", "file_refused", error.cause)]
    losses = {"drums": drums, "out_of_range": len(sounding) - len(notes)}
    findings = [Finding(0, 0, "loss", why, f"{n} notes") for why, n in losses.items() if n]
    findings += [Finding(0, 0, "loss", "midi_damaged", fault) for fault in faults]
    keys = {
        (n.onset, n.midi): (n.offset, part)
        for n, part in zip(performance.notes, parts, strict=True)
    }
    releases, parts = map(list, zip(*(keys[note.onset, note.midi] for note in notes), strict=True))
    details = {"seconds": seconds, "releases": releases, "parts": parts}
    return {**source, **details, **notes_to_columns(notes)}, findings


def _utterance(source: Record, data: bytes) -> Record:
    """Return the row of a file of phones. Any audio after the last one has no label, and is cut."""
    phones = read_phones(data, source["origin"])
    seconds, end = _recorded_seconds(source), max(phone.offset for phone in phones)
    if end > seconds + _OVERRUN:
        cause = f"has phones until {end:.1f} s, but its recording lasts {seconds:.1f} s"
        raise ScoreError("", 0, cause)
    return {**source, "seconds": min(seconds, end), **notes_to_columns(phones)}


def _performance(source: Record, data: bytes) -> tuple[Performance, list[int], int, Sequence[str]]:
    """Return a file's performance, each note's part, its count of drum notes, and its faults."""
    suffix, name = Path(source["file"]).suffix, source["origin"]
    if suffix in MIDI_SUFFIXES:
        contents = parse_midi(data, name)
        parts = [0] * len(contents.performance.notes)
        return contents.performance, parts, contents.drum_notes, contents.faults
    if suffix == ".csv":
        performance = musicnet_notes(data, name)
        return performance, [0] * len(performance.notes), 0, ()
    score = clean_kern(bytes_to_text(data), _WHOLE_TEXTURE, source=name).score
    return *humanised(score, seed_for("pianist", source["score"])), 0, ()


def _seconds(source: Record, notes: list[PlayedNote]) -> float:
    if not source["recording"]:
        return max(note.offset for note in notes) + _RELEASE
    seconds = _recorded_seconds(source)
    if notes[-1].onset > seconds + _RELEASE:
        cause = f"has a note at {notes[-1].onset:.1f} s, but its recording lasts {seconds:.1f} s"
        raise ScoreError("", 0, cause)
    return seconds


def _recorded_seconds(source: Record) -> float:
    try:
        return audio_seconds(Path(source["recording"]), strict=True)
    except AudioError as error:
        raise ScoreError("", 0, f"its recording {Path(error.source).name} {error.cause}") from None


def musicnet_notes(data: bytes, source: str) -> Performance:
    """Read MusicNet's labels, whose times count samples. They have no velocities."""
    notes, columns = [], ("start_time", "end_time", "note")
    for line, row in read_csv(data, source, columns):
        if wrong := [c for c in columns if not _WHOLE.fullmatch(row[c])]:
            cause = f"{wrong[0]} must be a whole number, not {row[wrong[0]]!r}"
            raise ScoreError(source, line, cause)
        start, end, midi = (int(float(row[column])) for column in columns)
        if end < start:
            raise ScoreError(source, line, "the note ends before it starts")
        notes.append(PlayedNote(start / MUSICNET_RATE, max(end, start + 1) / MUSICNET_RATE, midi))
    return Performance(sorted(notes))


def humanised(score: Score, seed: int) -> tuple[Performance, list[int]]:
    """Play all of a score's parts on one piano, with rubato, dynamics, and pedal in some bars.

    The second result is the part of each note.
    """
    rng = np.random.default_rng(seed)
    rendition = play(score, tempo_scale=rng.uniform(0.7, 1.1), fermata=1.5, seed=seed)
    rendition = humanise(rendition, _PIANIST, rng)
    swell = 14 * smooth_noise(np.array([note.onset for note in rendition.notes]), (3, 30), rng) - 15
    notes = [
        PlayedNote(
            note.onset, note.offset, note.midi, int(np.clip(note.velocity + change, 15, 120))
        )
        for note, change in zip(rendition.notes, swell, strict=True)
    ]
    share = rng.uniform(0.1, 0.7)
    # The pedal catches a bar just after its first notes, and is lifted as the next begins.
    bars = [(start + 0.1, end) for start, end in pairwise(rendition.bar_times) if end > start + 0.1]
    pairs = sorted(zip(notes, (note.voice for note in rendition.notes), strict=True))
    pedal = [bar for bar in bars if rng.random() < share]
    return Performance([note for note, _ in pairs], pedal), [part for _, part in pairs]
