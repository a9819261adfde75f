"""The real recordings, with their notes' times: MAPS, SSVD, Bach10 and the Bach Violin Dataset.

docs/development.md gives the folder's layout and the sources.
"""

import csv
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from numpy.typing import NDArray

from kernscribe import CleanOptions, KernscribeError, Score, clean_file
from kernscribe.io.playback import notes_in_quarters

CHORALES = {"02": "chor031", "04": "chor210", "07": "chor164", "09": "chor174"}
"""The **kern edition's name for each Bach10 piece, by the piece's number."""
STEMS = ("violin", "clarinet", "saxophone", "bassoon")
"""Bach10's instruments, from the top part down."""


class Recording(NamedTuple):
    """`kind` is ``mix``, one of the `STEMS`, or ``partita``. A note is a second and a pitch."""

    kind: str
    piece: str
    audio: Path
    score: Score
    notes: list[tuple[float, int]]

    def bar_times(self) -> list[float]:
        """Return the second of every barline of a solo, by matching its notes with the score's."""
        written = notes_in_quarters(self.score)
        pitches = [note.midi for note in written], [midi for _, midi in self.notes]
        pairs = [
            (written[a + n].onset, self.notes[b + n][0])
            for a, b, size in SequenceMatcher(None, *pitches, autojunk=False).get_matching_blocks()
            for n in range(size)
        ]
        barlines = list(accumulate((float(bar.length) for bar in self.score.bars), initial=0))
        pairs.append((barlines[-1], soundfile.info(self.audio).duration))
        return list(map(float, np.interp(barlines, *np.array(pairs).T)))


def find_recordings(folder: Path) -> Iterator[Recording]:
    if not (folder / "bach10").is_dir() or not (folder / "violin").is_dir():
        raise KernscribeError(f"{folder} must hold bach10 and violin; see docs/development.md")
    for piece in sorted(
        path for path in (folder / "bach10").iterdir() if path.name[:2] in CHORALES
    ):
        score = _played(folder / "kern/chorales" / f"{CHORALES[piece.name[:2]]}.krn")
        rows = sorted(np.loadtxt(piece / "notes.txt", int).tolist())
        notes = [(row[0] / 1000, row[2]) for row in rows]
        yield Recording("mix", piece.name, piece / "mix.flac", score, notes)
        for part, stem in enumerate(STEMS, 1):
            own = [note for note, row in zip(notes, rows, strict=True) if row[3] == part]
            solo = score.with_voices([len(STEMS) - part])
            yield Recording(stem, piece.name, piece / f"{stem}.flac", solo, own)
    for audio in sorted((folder / "violin").glob("*.mp3")):
        tables = (_rows(audio.with_suffix(f".{name}.csv")) for name in ("alignment", "notes"))
        notes = [(float(a["start"]), int(n["pitch"])) for a, n in zip(*tables, strict=True)]
        yield Recording("partita", audio.stem, audio, _played(audio.with_suffix(".mxl")), notes)


class Labelled(NamedTuple):
    """A recording with timed notes, the number of staves that suits it, and any score.

    `notes` has a row for each note: its onset, its offset (NaN where the corpus gives none), and
    its MIDI pitch, which for a singer is fractional.
    """

    kind: str
    audio: Path
    notes: NDArray[np.float64]
    staves: int
    score: Score | None = None


def find_labelled(folder: Path, half: str) -> Iterator[Labelled]:
    """Yield one half, ``tune`` or ``report``, of the piano and singing recordings.

    Bach10 and the violin recordings are too few to divide, and belong to ``report``.
    """
    for kind, name, staves in (("piano", "maps", 2), ("singing", "singing", 1)):
        if not (paths := sorted((folder / name / half).glob("*.flac"))):
            raise KernscribeError(f"{folder} must hold {name}/{half}; see docs/development.md")
        for audio in paths:
            notes = np.loadtxt(audio.with_suffix(".csv"), delimiter=",", skiprows=1, ndmin=2)
            yield Labelled(kind, audio, notes[:, :3], staves)
    for kind, _, audio, score, onsets in find_recordings(folder) if half == "report" else ():
        notes = np.array([(second, np.nan, midi) for second, midi in onsets])
        if kind == "partita":
            notes[:, 1] = [row["end"] for row in _rows(audio.with_suffix(".alignment.csv"))]
        yield Labelled(kind, audio, notes, len(STEMS) if kind == "mix" else 1, score)


def _played(path: Path) -> Score:
    """Return a score with its repeats written out, since these recordings take them all."""
    return clean_file(path, CleanOptions(repeats="play")).score


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))
