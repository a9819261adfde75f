"""Draw passages from the corpus, in many textures, each with a likely tempo."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from kernscribe.score import Meter
from pipeline.accents.figures import figured, harmonies
from pipeline.accents.sections import DURATION, ONSET, PART, PITCH, Section

_SHARES = {
    "quartets": 0.27,
    "chopin": 0.1,
    "piano": 0.09,
    "counterpoint": 0.13,
    "lieder": 0.14,
    "tunes": 0.05,
    "hymns": 0.05,
    "figured": 0.17,
}
"""The share of the passages that comes from each genre."""
_MELODIES = {"quartets": 0.15, "counterpoint": 0.12, "lieder": 0.35, "tunes": 0.8, "hymns": 0.6}
"""The share of a genre's passages that is cut down to its highest line."""
_SUNG = ("tunes", "hymns")
"""The genres whose tempo hardly depends on how busy they are."""
_ONSETS = 240
"""The length of a passage, in onsets, if its section is that long."""
_FROM_THE_START = 0.35
"""The share of passages that starts where its section does."""
_FASTEST = 13
"""No passage has more onsets a second than this."""


class Passages:
    """An endless source of passages from each genre's sections."""

    def __init__(self, corpus: Mapping[str, list[Section]], rng: np.random.Generator) -> None:
        self._corpus, self._rng = corpus, rng
        self._genres = [genre for genre in _SHARES if corpus.get(genre) or genre == "figured"]
        self._shares = _normalised([_SHARES[genre] for genre in self._genres])
        self._odds = {
            genre: _normalised([len(section.notes) ** 0.45 for section in sections])
            for genre, sections in corpus.items()
        }
        progressions = ((harmonies(each), each.sharps) for each in corpus["quartets"])
        self._progressions = [pair for pair in progressions if len(pair[0]) > 24]

    def draw(self) -> tuple[Section, float]:
        """Return a passage, and the seconds of its quarter."""
        rng = self._rng
        genre = self._genres[rng.choice(len(self._genres), p=self._shares)]
        if genre == "figured":
            progression = self._progressions[rng.integers(len(self._progressions))]
            passage = figured(*progression, _ONSETS, rng)
            return passage, _quarter(passage, genre, rng)
        section = self._corpus[genre][rng.choice(len(self._odds[genre]), p=self._odds[genre])]
        section = _modernised(section) if genre == "counterpoint" else section
        is_melody = rng.random() < _MELODIES.get(genre, 0)
        thinned = _melody(section) if is_melody else _thinned(section, rng)
        passage = _excerpt(thinned if len(thinned.notes) > 20 else section, rng)
        if genre in ("quartets", "counterpoint") and rng.random() < 0.25:
            passage = _with_entries(passage, rng)
        quarter = _quarter(section, genre, rng)
        return passage, max(quarter, passage.density / _FASTEST)


def _normalised(weights: list[float]) -> list[float]:
    total = sum(weights)
    return [weight / total for weight in weights]


def _quarter(section: Section, genre: str, rng: np.random.Generator) -> float:
    """Draw a quarter's seconds. If no tempo is marked, music with short values is slower."""
    if section.tempo:
        return float(60 / section.tempo * np.exp(rng.normal(0, 0.14)))
    if genre in _SUNG:
        return float(0.6 * section.density**0.3 * np.exp(rng.normal(0, 0.22)))
    slowness = rng.choice([1, 1.7], p=[0.75, 0.25])
    return float(0.6 * (section.density / 3.3) ** 0.75 * slowness * np.exp(rng.normal(0, 0.22)))


def _modernised(section: Section) -> Section:
    """Halve the long values of early music, in bars of 4/2 or 3/1, as a modern edition would."""
    meter = section.meter
    if meter.length < 8:
        return section
    notes = section.notes.copy()
    notes[:, [ONSET, DURATION]] /= 2
    halved = Meter(4, 4) if meter.length == Fraction(8) else Meter(meter.beats, 2 * meter.unit)
    return _modernised(Section(notes, halved, 0, section.sharps))


def _melody(section: Section) -> Section:
    """Keep the highest note at each onset of the highest part."""
    notes = section.notes[section.notes[:, PART] == section.notes[:, PART].min()]
    notes = notes[np.lexsort((-notes[:, PITCH], notes[:, ONSET]))]
    return section._replace(notes=notes[np.unique(notes[:, ONSET], return_index=True)[1]])


def _thinned(section: Section, rng: np.random.Generator) -> Section:
    """Leave out some parts of an ensemble, for a texture that two hands could play."""
    notes, parts = section.notes, np.unique(section.notes[:, PART])
    if len(parts) < 3 or (len(parts) < 5 and rng.random() < 0.4):
        return section
    kept = rng.random(len(parts)) < 1.7 / len(parts)
    kept[[0, -1]] |= rng.random(2) < 0.85
    return section._replace(notes=notes[np.isin(notes[:, PART], parts[kept])])


def _excerpt(section: Section, rng: np.random.Generator) -> Section:
    onsets = section.notes[:, ONSET]
    times = np.unique(onsets)
    latest = 0 if rng.random() < _FROM_THE_START else max(0, len(times) - _ONSETS)
    chosen = times[rng.integers(latest + 1) :][:_ONSETS]
    return section._replace(notes=section.notes[(onsets >= chosen[0]) & (onsets <= chosen[-1])])


def _with_entries(passage: Section, rng: np.random.Generator) -> Section:
    """Let the parts enter one after another, as in a fugue."""
    notes, parts = passage.notes, passage.notes[:, PART].astype(int)
    waits = rng.permutation(parts.max() + 1) * np.ptp(notes[:, ONSET]) * rng.uniform(0.04, 0.12)
    waits -= waits[parts].min()
    return passage._replace(notes=notes[notes[:, ONSET] >= notes[0, ONSET] + waits[parts]])
