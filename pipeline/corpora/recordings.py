"""A manifest's recordings: list their cuts, find each one's bars, and read its audio."""

import os
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kernscribe.errors import KernscribeError, ScoreError
from kernscribe.io.audio import audio_blocks, audio_seconds
from kernscribe.project.fingerprints import file_checksum
from kernscribe.project.storage.tables import Record
from kernscribe.score import Score
from pipeline.corpora.manifest import read_manifest
from pipeline.corpora.origins import SUFFIXES, Found, name_scores

_SLACK = 0.1
"""A cut may end this many seconds after its file, as when times were rounded."""


def list_recordings(folder: Path, manifest: str) -> tuple[list[Found], list[Record]]:
    """Return the scores of a manifest in `folder`, and its cuts, with each score's together."""
    pairs = read_manifest(folder / Path(manifest).name, manifest)

    @cache
    def measured(audio: str) -> tuple[str, float]:
        seconds = audio_seconds(folder / audio, strict=True)
        return file_checksum(folder / audio), seconds

    paths = {pair.score: folder / os.path.normpath(pair.score) for pair in pairs}
    found = name_scores(list(set(paths.values())), folder, "", "manifest:")
    names = {each.path: each.score for each in found}
    cuts = []
    for pair in pairs:
        try:
            if not paths[pair.score].is_file() or paths[pair.score] not in names:
                raise KernscribeError(f"there is no score {pair.score} ({', '.join(SUFFIXES)})")
            checksum, seconds = measured(pair.audio)
            if (pair.start or 0) >= seconds or (pair.end or 0) > seconds + _SLACK:
                raise KernscribeError(f"{pair.audio} is only {seconds:.2f} seconds long")
        except KernscribeError as error:
            raise ScoreError(manifest, pair.line, str(error).removeprefix(f"{folder}/")) from None
        cuts.append(
            {
                **pair._asdict(),
                "manifest": manifest,
                "score": names[paths[pair.score]],
                "recording": (folder / pair.audio).as_posix(),
                "recording_checksum": checksum,
                "from_second": pair.start or 0.0,
                "to_second": min(pair.end or seconds, seconds),
            }
        )
    return sorted(found), sorted(cuts, key=lambda cut: (cut["score"], cut["line"]))


def cut_to_bars(cut: Record, score: Score) -> range:
    """Return the bars that a cut plays. Where a number recurs, the first such stretch counts."""
    numbers = [bar.number for bar in score.bars]
    first, last = cut["first_bar"], cut["last_bar"]
    try:
        start = 0 if first is None else numbers.index(first)
        return range(start, len(numbers) if last is None else numbers.index(last, start) + 1)
    except ValueError:
        wanted = f"from bar {first}" * (first is not None) + f" to bar {last}" * (last is not None)
        cause = f"{cut['score']}, once cleaned, has no stretch {wanted.strip()}"
        raise ScoreError(cut["manifest"], cut["line"], cause) from None


def cut_to_voices(cut: Record, score: Score) -> list[int]:
    """Return the voices that a cut plays, lowest first. A manifest counts parts from the top."""
    count = score.voice_count
    parts = cut["parts"] or range(1, count + 1)
    if wrong := [part for part in parts if not 1 <= part <= count]:
        cause = f"{cut['score']} has parts 1 to {count}, and no part {wrong[0]}"
        raise ScoreError(cut["manifest"], cut["line"], cause)
    return sorted({count - part for part in parts})


def read_cut(cut: Record, rate: int) -> NDArray[np.float32]:
    audio = _whole(cut["recording"], rate)
    return audio[round(cut["from_second"] * rate) : round(cut["to_second"] * rate)].copy()


@lru_cache(maxsize=1)
def _whole(path: str, rate: int) -> NDArray[np.float32]:
    return np.concatenate(list(audio_blocks(Path(path), rate)))
