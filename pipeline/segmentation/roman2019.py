"""The split, and the validation and test fragments, of Román et al. (2019).

Their program seeds every draw, so the same draws give the same test. It counts bars by the numbered
barlines in a file's text, which cleaning may join or move. So these fragments are cut from the text
of the source, and each carries its own score.
"""

import math
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from kernscribe.cleaning import kern_to_score
from kernscribe.errors import ScoreError
from kernscribe.io.kern.labels import BARLINE, label_to_symbols, score_to_label
from kernscribe.io.kern.writer import score_to_kern
from kernscribe.io.playback import DEFAULT_TEMPO, bar_clocks
from kernscribe.project.storage.tables import Record
from kernscribe.score import Score
from pipeline.segmentation.vocabulary import Vocabulary

_SPLIT_SEED = 45
_HELD_OUT_SHARE = 0.3
"""This share of the files is held out: the first half for validation, and the rest for the test."""
_BAR_COUNTS = (3, 4, 5, 6)
_TEMPO_SPREAD = 0.06
_MAX_SECONDS = 30
_SECONDS_A_SYMBOL = 0.01161
"""A fragment with less audio than this for each symbol is left out, as too dense for their CTC."""
_VOCABULARY = Vocabulary(highest=101)
_LONGEST_VALUE = 6
"""Their vocabulary has no note or rest of more quarters than this, a dotted whole note."""

_COUNTED_BARLINE = re.compile(r"=[0-9=]")
_SIGNATURES = tuple(map(re.compile, (r"\*k\[", r"\*[a-gA-G][#-]?:", r"\*M[0-9]", r"\*MM[0-9]")))
"""These interpretations are carried into each fragment."""


class _Cut(NamedTuple):
    """The index of a fragment's first bar, its number of bars, and its lines with a header."""

    start: int
    bars: int
    lines: list[str]


def split_files(scores: Collection[str]) -> dict[str, str]:
    """Return the split of each score, which is known by its id."""
    names = sorted(scores, key=lambda score: f"{score}.krn".split("/"))
    order = np.random.RandomState(_SPLIT_SEED).permutation(len(names))
    held_out = math.ceil(_HELD_OUT_SHARE * len(names))
    splits = ["validation"] * round(held_out / 2)
    splits += ["test"] * (held_out - len(splits)) + ["train"] * (len(names) - held_out)
    return {names[index]: split for index, split in zip(order, splits, strict=True)}


def held_out_fragments(score: str, kern: str) -> tuple[list[Record], list[Record]]:
    """Return the fragments of a score's reduced source, and the bars that are in none."""
    rng = np.random.RandomState(list(f"{score.rpartition('/')[2]}.krn".encode()))
    cuts = list(_cuts([line for line in kern.split("\n") if line and line[0] != "!"], rng))
    factors = 1 + _TEMPO_SPREAD * (2 * rng.rand(len(cuts)) - 1)
    rows, unused = [], []
    for number, (cut, factor) in enumerate(zip(cuts, factors.tolist(), strict=True)):
        place = {"score": score, "first_bar": cut.start + 1, "bars": cut.bars}
        row = _fragment(cut, factor)
        if isinstance(row, str):
            unused.append(place | {"reason": row})
        else:
            rows.append(place | row | {"id": f"{score}.{number:03d}", "start": cut.start})
    return rows, unused


def _cuts(lines: list[str], rng: np.random.RandomState) -> Iterator[_Cut]:
    """Cut a file's lines end to end. A remainder too short to be a fragment joins the last."""
    first = next((n for n, line in enumerate(lines) if line[0] != "*"), len(lines))
    ending = "\t".join(["*-"] * (lines[0].count("\t") + 1))
    lines = [line for line in lines if line != ending]
    starts = [first, *(n + 1 for n, line in enumerate(lines) if _COUNTED_BARLINE.match(line))]
    signatures: dict[re.Pattern[str], str] = {}
    bar, total, read = 0, len(starts) - 1, 0
    while bar < total:
        for line in lines[read : starts[bar]]:
            signatures |= {kind: line for kind in _SIGNATURES if kind.match(line)}
        read, stop = starts[bar], bar + int(rng.choice(_BAR_COUNTS))
        if total - stop < min(_BAR_COUNTS):
            stop = total
        body = lines[read : starts[stop] if stop < total else None]
        yield _Cut(bar, stop - bar, [lines[0], *signatures.values(), *body, ending])
        bar = stop


def _fragment(cut: _Cut, factor: float) -> Record | str:
    """Return a fragment's columns, or the reason for which the paper leaves it out."""
    try:
        score = kern_to_score("\n".join(cut.lines))
    except ScoreError:
        return "unreadable"
    if objection := _objection(score):
        return objection
    # Their labels keep the barline that closes a fragment, and one that opens a movement.
    music = [line for line in cut.lines if line[0] not in "*=" or _COUNTED_BARLINE.match(line)]
    opening, closing = ([BARLINE] * line.startswith(BARLINE) for line in (music[0], music[-1]))
    label = "\n".join([*opening, score_to_label(score), *closing])
    tempo = score.tempos[0] or DEFAULT_TEMPO
    scale = max(1, int(tempo * factor)) / tempo  # Their MIDI files have whole tempos.
    seconds = max(clock.end for clock in bar_clocks(score, scale=scale))
    # Their limits are on audio that goes on for a quarter after the last barline.
    rendered = seconds + 60 / (scale * (score.tempos[-1] or tempo))
    if rendered > _MAX_SECONDS:
        return "too_long"
    if rendered < _SECONDS_A_SYMBOL * len(label_to_symbols(label)):
        return "too_dense"
    return {
        "voices": list(range(score.voice_count)),
        "bars": len(score.bars),
        "seconds": seconds * scale,
        "kern": score_to_kern(score),
        "tempo_scale": scale,
        "label": label,
    }


def _objection(score: Score) -> str | None:
    if any(event.duration > _LONGEST_VALUE for bar in score.bars for event in bar.events()):
        return "long_value"
    return next(filter(None, map(_VOCABULARY.objection, score.bars)), None)
