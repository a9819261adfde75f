"""Find the utterances in a copy of TIMIT, and read and write its files of phones."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from kernscribe.errors import ScoreError
from kernscribe.io.text import bytes_to_text
from kernscribe.performance import PlayedNote
from kernscribe.phones import PHONE_NUMBERS, PHONES
from pipeline.corpora.origins import Found, Listed, name_scores
from pipeline.corpora.repositories import walk

PHONE_SUFFIX = ".phn"
PHONE_RATE = 16000
"""The times in a file of phones count samples at this rate, in Hz."""
_AUDIO_ENDINGS = ("wav.wav", "wav", "sph", "flac")
"""An utterance's recording is the first of these that exists. Some copies have a RIFF file, such as
``SX13.WAV.wav``, beside each SPHERE one."""
_DIALECT_SENTENCE = re.compile(r"sa[0-9]+")
"""Every speaker reads these, so they would put the same sentences in training and in the test."""
_VALIDATION_STEP = 10
"""One in this many of the published training speakers is held out for validation."""
_LINE = re.compile(r"([0-9]{1,11})(?:\.0*)?\s+([0-9]{1,11})(?:\.0*)?\s+(\S+)")
_NUMBERS = PHONE_NUMBERS | {"sil": PHONE_NUMBERS["pau"]}
"""Copies whose phones have already been folded write ``sil`` for every silence."""
_SPHERE_HEADER_BYTES = 1024
"""The header of a SPHERE file has this many bytes."""


def list_timit(folder: Path) -> Iterator[Listed]:
    """List ``{TRAIN,TEST}/DR1/SPEAKER/SENTENCE.PHN``, at any depth and in any letter case.

    A speaker is a work. The test split is the complete one, and not only its core.
    """
    utterances = _find_utterances(folder)
    training = sorted({name.rpartition("/")[0] for name in utterances if name.startswith("train/")})
    validation = set(training[::_VALIDATION_STEP])
    for name, files in utterances.items():
        labels = files.get("phn")
        audio = next((files[ending] for ending in _AUDIO_ENDINGS if ending in files), None)
        if not labels:
            warnings.warn(f"{audio}: has no .PHN file, and is left out", stacklevel=1)
            continue
        if not audio:
            raise ScoreError(str(labels), 0, "has no recording (.WAV) beside it")
        _refuse_shorten(audio)
        speaker = name.rpartition("/")[0]
        split = "validation" if speaker in validation else name.partition("/")[0]
        found = Found(name, labels, f"timit:{name}{PHONE_SUFFIX}")
        yield Listed(found, work=speaker.rpartition("/")[2], split=split, audio=audio)


def _find_utterances(folder: Path) -> dict[str, dict[str, Path]]:
    """Return each utterance's files by their endings. Its id is like ``train/dr1/fcjf0/sx37``."""
    utterances: defaultdict[str, dict[str, Path]] = defaultdict(dict)
    for found in name_scores(walk(folder), folder, "", "", (PHONE_SUFFIX, ".wav", ".sph", ".flac")):
        *parents, file = found.origin.lower().split("/")
        sentence, _, ending = file.partition(".")
        if ending not in ("phn", *_AUDIO_ENDINGS) or _DIALECT_SENTENCE.fullmatch(sentence):
            continue
        if tops := [depth for depth, name in enumerate(parents[:-1]) if name in ("train", "test")]:
            name = "/".join([*parents[tops[-1] :], sentence])
            utterances[name].setdefault(ending, found.path)
        elif ending == "phn":
            cause = "is not in a speaker's folder below TRAIN or TEST; give the folder of both"
            raise ScoreError(str(found.path), 0, cause)
    return utterances


def _refuse_shorten(audio: Path) -> None:
    with audio.open("rb") as file:
        header = file.read(_SPHERE_HEADER_BYTES)
    if header.startswith(b"NIST_1A") and re.search(rb"sample_coding .*shorten", header):
        cause = "is compressed with shorten; convert the recordings with `sph2pipe -f wav`"
        raise ScoreError(str(audio), 0, cause)


def read_phones(data: bytes, source: str) -> list[PlayedNote]:
    """Read lines of a first sample, a last sample and a phone, and return them in order of time."""
    phones = []
    for number, line in enumerate(bytes_to_text(data).lower().split("\n"), 1):
        if not line.strip():
            continue
        if not (fields := _LINE.fullmatch(line.strip())):
            cause = f"must be two whole numbers of samples and a phone, not {line[:40]!r}"
            raise ScoreError(source, number, cause)
        start, end, name = int(fields[1]), int(fields[2]), fields[3]
        if name not in _NUMBERS:
            raise ScoreError(source, number, f"{name[:40]!r} is none of TIMIT's 61 phones")
        if end < start:
            raise ScoreError(source, number, "the phone ends before it starts")
        end = max(end, start + 1)
        phones.append(PlayedNote(start / PHONE_RATE, end / PHONE_RATE, _NUMBERS[name]))
    if not phones:
        raise ScoreError(source, 0, "holds no phones")
    return sorted(phones, key=lambda phone: phone[:2])


def phones_to_text(phones: Iterable[PlayedNote]) -> str:
    """Return what `read_phones` reads."""
    return "".join(
        f"{round(onset * PHONE_RATE)} {round(offset * PHONE_RATE)} {PHONES[number]}\n"
        for onset, offset, number, _ in phones
    )
