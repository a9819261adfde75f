"""The open scores from which the accent network learns. All allow commercial use."""

import warnings
from pathlib import Path

import numpy as np

from kernscribe.errors import ScoreError
from kernscribe.io import atomic
from kernscribe.io.progress import progress_bar
from kernscribe.project.fingerprints import file_checksum
from kernscribe.project.storage.layout import work_path
from kernscribe.score import Meter
from pipeline.accents.sections import Section, read_sections
from pipeline.corpora.origins import Source, find_scores

_HELD_OUT_OPUSES = ("007", "010", "025", "028", "033", "066")
"""These works of Chopin's are in the recordings and performances on which results are measured."""


def _polish(name: str, files: str) -> Source:
    return Source(
        name=name,
        git="https://github.com/pl-wnifc/humdrum-polish-scores",
        commit="c0403623c0da3f75f1bcd6041dc85098e0cabe02",
        files=tuple(f"/{pattern.replace('/', '/kern/')}.krn" for pattern in files.split()),
    )


SOURCES = [
    Source(
        name="quartets",
        git="https://github.com/OpenScore/StringQuartets",
        commit="2c723a5b7b4ea5420826116dfa912956c6a022c2",
        files=("/scores/**/*.mxl",),
    ),
    Source(
        name="lieder",
        git="https://github.com/OpenScore/Lieder",
        commit="bca122458de6da362abe62dd6aec62e25d7759b1",
        files=("/scores/**/*[02468].mxl",),  # Half of the songs are enough.
    ),
    Source(
        name="chopin",
        git="https://github.com/pl-wnifc/humdrum-chopin-first-editions",
        commit="95dfb105c1669c72d10b04088566154f12d3dc1c",
        files=(  # About one edition of each work.
            *("/kern/*-BH.krn", "/kern/*-BH-00?.krn", "/kern/00[1459]-1-*", "/kern/006-1-KI-*"),
            *("/kern/032-1-W-*", "/kern/04[247]-1-[MP]*", "/kern/050-1-ME-*"),
            *("/kern/06[789]-1-Sam-*", "/kern/07[012]*-1-MEIf*"),
            *(f"!/kern/{opus}*" for opus in _HELD_OUT_OPUSES),
        ),
    ),
    _polish(
        "piano",
        """*/*_szymanowska-* pl-wtm/*_smietanski-* pl-wtm/*_wysocki-* pl-wtm/*_stojowski-*
        pl-wtm/*_joteyko-* pl-wtm/*_lessel-* pl-wtm/*_krogulski-* pl-wnifc/*_mikuli-*
        pl-wnifc/*_oginski-* pl-wnifc/*_nowakowski-* pl-wn/*_zelenski-*sonat*
        pl-wn/*_janiewicz-* pl-sa/*--sonat*""",
    ),
    _polish(
        "counterpoint",
        """*/*_jarzebski-* */*_buchner-* */*--*fug* */*_zelenski-*prel* pl-sa/*--preludium*
        pl-sa/*--toccata* */*_zebrowski-* */*_gorczycki-* s-uu/*--sonata* */*_walczynski-*
        pl-sa/*_pergolesi-* pl-sa/*_brentner-*""",
    ),
    _polish("tunes", "pl-wnifc/*_anonim-* pl-lzu/*_noskowski-* pl-wnifc/*_gall-* d-hs/*"),
    Source(
        name="hymns",
        git="https://github.com/mzealey/openhymnal",
        commit="d35811b2d5c9b0bbc5887d60a2936454815416e8",
        files=("/Complete/[A-G]*/*.abc",),
        containing="C: copyright: public domain.",
    ),
]
"""Each source is one genre of `pipeline.accents.passages`."""


def read_corpus() -> dict[str, list[Section]]:
    """Fetch the scores if need be, and return each genre's sections."""
    corpus = {}
    for source in SOURCES:
        paths = [found.path for found in find_scores([source], None)]
        results = map(_sections, progress_bar(paths, source.name))
        corpus[source.name] = [section for sections in results for section in sections]
    return corpus


def _sections(path: Path) -> list[Section]:
    """Return a score's sections. Reading is slow, so they are kept between runs."""
    kept = work_path("accents", "sections", f"{file_checksum(path)}.npz")
    if not kept.exists():
        try:
            _keep(read_sections(path), kept)
        except ScoreError as error:
            warnings.warn(f"{error}; this score was left out", stacklevel=1)
            return []
    with np.load(kept) as file:
        return [
            Section(file[f"arr_{number}"], Meter(int(beats), int(unit)), tempo, int(sharps))
            for number, (beats, unit, tempo, sharps) in enumerate(file["headers"].tolist())
        ]


def _keep(sections: list[Section], path: Path) -> None:
    headers = np.array([(*each.meter, each.tempo, each.sharps) for each in sections], float)
    with atomic.replacing(path) as partial, partial.open("wb") as file:
        np.savez(file, *(each.notes for each in sections), headers=headers)
