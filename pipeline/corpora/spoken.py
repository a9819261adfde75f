"""Make a corpus of speech: eSpeak NG says invented sentences, labelled with TIMIT's phones."""

import io
import random
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from kernscribe.errors import KernscribeError
from kernscribe.io import atomic
from kernscribe.performance import PlayedNote
from kernscribe.phones import PHONE_NUMBERS
from kernscribe.project.fingerprints import seed_for
from kernscribe.project.workers import Compute, map_jobs
from pipeline.corpora.espeak import RATE, EspeakError, Prompt, speak
from pipeline.corpora.origins import Found, Listed, Source
from pipeline.corpora.sentences import invent_sentence
from pipeline.corpora.timit import PHONE_SUFFIX, phones_to_text

_WORDS_A_MINUTE = (130, 220)
"""Each sentence's rate is drawn from this range."""
_PITCHES = (25, 75)
"""Its pitch, and the width of its intonation, are drawn from this range. A voice's own is 50."""
_LEAD_IN = (0.05, 0.25)
"""The silence before it is drawn from this range, in seconds."""
_PHONEMES = """
    i:=iy i=iy I=ih I2=ix I#=ix I2#=ix E=eh E#=eh E2=eh e=ey e:=ey eI=ey a=ae aa=ae a2=ae
    a#=ax a#2=ax @=ax @2=ax @5=ax @-=ax @#=ax V=ah A:=aa A#=aa 0=aa 0#=aa 02=aa A~=aa O=ao O:=ao
    O2=ao O~=ao o=ow o:=ow oU=ow oU#=ow U=uh u=uw u:=uw aI=ay aU=aw OI=oy 3=axr 3:=er IR=er VR=er
    A@=aa,r O@=ao,r o@=ao,r e@=eh,r i@3=ih,r U@=uh,r i@=iy,ax aI@=ay,ax aI3=ay,axr aU@=aw,axr
    @L=el l-=el m-=em n-=en N-=eng l=l l#=l r=r w=w w#=w j=y h=hh m=m n=n N=ng
    s=s S=sh z=z z#=z Z=zh f=f T=th v=v D=dh dZ=jh tS=ch
    b=b d=d d#=d g=g p=p t=t t2=t t#=dx k=k x=k ?=q r-= ;=
"""
"""eSpeak NG's American phonemes, each with its phones in TIMIT. The last two only link vowels."""
_TO_TIMIT = {
    phoneme: list(filter(None, phones.split(",")))
    for phoneme, phones in (entry.split("=") for entry in _PHONEMES.split())
}


class Utterance(NamedTuple):
    text: str
    phones: list[PlayedNote]
    flac: bytes


def speak_corpus(source: Source, folder: Path, compute: Compute) -> list[Listed]:
    """Write each utterance's recording and phones below `folder`. A voice is a work."""
    jobs, listed = write_prompts(source), []
    voices = map_jobs(speak_voice, jobs, compute, title="speak", total=len(source.speakers))
    for voice, utterances in zip(source.speakers, voices, strict=True):
        for number, utterance in enumerate(utterances):
            name = f"{voice}/{number:03}"
            labels, audio = folder / f"{name}{PHONE_SUFFIX}", folder / f"{name}.flac"
            atomic.write_text(labels, phones_to_text(utterance.phones))
            atomic.write_bytes(audio, utterance.flac)
            found = Found(name, labels, f"espeak:{utterance.text}")
            listed.append(Listed(found, work=voice, audio=audio))
    return sorted(listed)


def write_prompts(source: Source) -> Iterator[tuple[str, list[Prompt]]]:
    """Yield each voice's prompts. No sentence is said twice, so no two splits can share one."""
    said: set[str] = set()
    for voice in source.speakers:
        rng, prompts = random.Random(seed_for("prompts", voice)), list[Prompt]()
        while len(prompts) < source.sentences:
            if (text := invent_sentence(rng)) not in said:
                said.add(text)
                ranges = (_WORDS_A_MINUTE, _PITCHES, _PITCHES)
                prompts.append(Prompt(text, *(rng.randint(*each) for each in ranges)))
        yield voice, prompts


def speak_voice(job: tuple[str, list[Prompt]]) -> list[Utterance]:
    voice, prompts = job
    try:
        sentences = speak(voice, prompts)
    except EspeakError as error:
        raise KernscribeError(str(error)) from None
    rng, utterances = random.Random(seed_for("lead-in", voice)), []
    for prompt, spoken in zip(prompts, sentences, strict=True):
        silence, flac = round(rng.uniform(*_LEAD_IN) * RATE), io.BytesIO()
        samples = np.pad(np.frombuffer(spoken.samples, np.int16), (silence, 0))
        starts = [((silence + sample) / RATE, phoneme) for sample, phoneme in spoken.phonemes]
        phones = phonemes_to_phones(starts, len(samples) / RATE)
        soundfile.write(flac, samples, RATE, format="FLAC", compression_level=0)
        utterances.append(Utterance(prompt.text, phones, flac.getvalue()))
    return utterances


def phonemes_to_phones(starts: Sequence[tuple[float, str]], seconds: float) -> list[PlayedNote]:
    """Return the phones of an utterance, from the second at which each of its phonemes starts.

    Each lasts until the next. Those that start together, as the vowel and the ``r`` of "car" do,
    share their time equally.
    """
    named = [(0.0, "pau")]
    for (start, phoneme), (end, _) in pairwise([*starts, (seconds, "")]):
        if phoneme.startswith("_"):
            names = ["pau"] * (end > start)
        elif phoneme in _TO_TIMIT:
            names = _TO_TIMIT[phoneme]
        else:
            raise KernscribeError(f"eSpeak NG's phoneme {phoneme!r} has no phone in {__name__}")
        for name in names:
            if name != named[-1][1] or name not in ("pau", "r"):  # These two merely go on.
                named.append((start, name))
    for edge in (0, -1):
        if named[edge][1] == "pau":
            named[edge] = (named[edge][0], "h#")
    groups = [(start, [n for _, n in group]) for start, group in groupby(named, lambda n: n[0])]
    phones = []
    for (start, names), (end, _) in pairwise([*groups, (seconds, [])]):
        spans = pairwise(np.linspace(start, end, len(names) + 1).tolist())
        phones += [PlayedNote(*s, PHONE_NUMBERS[n]) for s, n in zip(spans, names, strict=True)]
    return phones
