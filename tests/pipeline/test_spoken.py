"""The corpus that eSpeak NG speaks."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

import pipeline.source
from kernscribe.errors import KernscribeError
from kernscribe.io import atomic
from kernscribe.phones import PHONES
from kernscribe.project.params import Params
from kernscribe.project.storage import tables
from kernscribe.project.workers import Compute
from pipeline.corpora import espeak
from pipeline.corpora.origins import Source
from pipeline.corpora.spoken import phonemes_to_phones, speak_corpus, speak_voice, write_prompts
from pipeline.corpora.timit import read_phones
from pipeline.locate import RECORD
from pipeline.performance.timed_notes import read_piece
from tests.helpers.imports import ROOT

needs_espeak = pytest.mark.skipif(not shutil.which("espeak-ng"), reason="needs eSpeak NG")


def test_no_two_speakers_say_the_same_sentence(monkeypatch):
    [source] = Params(ROOT / "params.yaml").get("corpora.speech.sources", list[Source])
    monkeypatch.setattr("pipeline.corpora.spoken.invent_sentence", lambda r: str(r.randrange(2000)))
    texts = [prompt.text for _, prompts in write_prompts(source) for prompt in prompts]
    assert len(set(texts)) == len(texts) == len(source.speakers) * source.sentences


def test_phonemes_become_timits_phones_and_fill_the_utterance():
    starts = [(1, "A@"), (3, "r-"), (4, "_:"), (5, "_"), (5, "l"), (5, "i:"), (7, ";"), (8, "_:")]
    assert [(a, b, PHONES[n]) for a, b, n, _ in phonemes_to_phones([*starts, (9, "_")], 9)] == [
        *((0, 1, "h#"), (1, 2.5, "aa"), (2.5, 4, "r"), (4, 5, "pau")),
        *((5, 6.5, "l"), (6.5, 8, "iy"), (8, 9, "h#")),
    ]
    with pytest.raises(KernscribeError, match="phoneme 'Q' has no phone"):
        phonemes_to_phones([(1, "Q")], 2)


@needs_espeak
def test_the_phones_are_those_of_the_words_at_the_times_of_their_sounds(tmp_path):
    [utterance] = speak_voice(("m3", [espeak.Prompt("see a shoe.", 150, 50, 50)]))
    (tmp_path / "said.flac").write_bytes(utterance.flac)
    audio, rate = soundfile.read(tmp_path / "said.flac")
    sounds = [
        (PHONES[n], audio[round(a * rate) : round(b * rate)]) for a, b, n, _ in utterance.phones
    ]
    assert [name for name, _ in sounds] == ["h#", "s", "iy", "ax", "sh", "uw", "h#"]
    for name, sound in sounds:
        crossings = np.mean(sound[1:] * sound[:-1] < 0)
        assert (sound.std() < 1e-3, crossings > 0.15) == (name == "h#", name in ("s", "sh"))


@needs_espeak
def test_a_speaker_gives_the_same_files_whoever_spoke_before(tmp_path):
    def speak(folder, *speakers):
        source = Source(name="speech", notes="espeak", speakers=speakers, sentences=2)
        pieces = speak_corpus(source, tmp_path / folder, Compute(workers=1))
        return {
            p.found.score: (p.work, p.found.path.read_bytes(), p.audio.read_bytes()) for p in pieces
        }

    both, alone = speak("both", "klatt", "whisper"), speak("alone", "whisper")
    assert list(both) == ["klatt/000", "klatt/001", "whisper/000", "whisper/001"]
    assert alone.items() < both.items()
    assert both["klatt/001"][0] == "klatt"
    assert len(read_phones(both["klatt/001"][1], "")) > 10


@needs_espeak
def test_an_unknown_voice_is_refused_and_not_replaced_by_the_default():
    with pytest.raises(KernscribeError, match=r"^eSpeak NG has no voice 'nobody'"):
        speak_voice(("nobody", []))


@needs_espeak
def test_the_source_stage_speaks_the_corpus_and_takes_no_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    speech = {"name": "speech", "notes": "espeak", "speakers": ["f1"], "sentences": 2}
    params = {"corpus": "speech", "corpora": {"speech": {"sources": [speech]}}}
    params |= {"system": "any", "systems": {"any": {}}, "compute": {"workers": 1}}
    atomic.write_json(Path("params.yaml"), params)
    atomic.write_json(RECORD, {"folder": None})
    pipeline.source.main()
    rows = list(tables.read_rows("sources"))
    assert [(row["score"], row["work"]) for row in rows] == [("f1/000", "f1"), ("f1/001", "f1")]
    atomic.write_json(RECORD, {"folder": "scores"})
    with pytest.raises(KernscribeError, match="the corpus speech is spoken, and reads no folder"):
        pipeline.source.main()
    assert all(read_piece((row, Path(row["file"]).read_bytes()))[0] for row in rows)


def test_a_missing_library_is_named_with_its_package(monkeypatch):
    monkeypatch.setattr(espeak, "_LIBRARIES", ("no-such-library.so",))
    monkeypatch.setattr("ctypes.util.find_library", lambda _: None)
    with pytest.raises(SystemExit, match="apt install espeak-ng"):
        espeak._load()
