import json
import shutil
import subprocess
import sys
from dataclasses import asdict, replace
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given
from hypothesis import strategies as st

import kernscribe
from benchmarks.meters import as_waltz
from benchmarks.real import midi_to_notes, note_f1
from kernscribe.cleaning import kern_to_score
from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.io.kern.labels import score_to_label
from kernscribe.io.playback import notes_in_quarters
from kernscribe.io.progress import QUIET
from kernscribe.metrics.rates import count_errors
from kernscribe.metrics.validity import is_valid
from kernscribe.notation.hints import parse_hints
from kernscribe.pitch import Key
from kernscribe.project.params import Params
from kernscribe.transcription.model_folder import PACKAGED, PACKAGED_NOTES, TrainedModel
from kernscribe.transcription.parts import sounding_parts
from kernscribe.transcription.preprocessing import Preprocessed
from kernscribe.transcription.windows import run_in_windows
from model.systems import network_type
from model.training.params import Recipe
from tests.helpers.project import Project
from tests.helpers.scores import kern, label
from tests.helpers.sounds import HYMN, RATE, played


def wer(reference, score):
    return count_errors(score_to_label(reference), score_to_label(score), "wer").percent


@pytest.fixture
def here(tmp_path):
    soundfile.write(tmp_path / "hymn.wav", played()[0], RATE)
    return Project(tmp_path)


def test_a_hymn_with_its_signatures_tempo_and_title(here):
    score = kernscribe.transcribe(here / "hymn.wav")
    assert wer(HYMN, score) < 15
    assert (score.voice_count, str(score.bars[0].meter), score.bars[0].key.sharps) == (4, "4/4", 1)
    assert (score.tempos[0], score.reference("OTL")) == (pytest.approx(80, abs=3), "hymn")


@pytest.mark.parametrize("cents", [-40, 40])
def test_level_rate_channels_tuning_and_silence_hardly_matter(here, cents):
    audio, notes = played()
    speed = 2 ** (cents / 1200)
    audio = np.concatenate([np.zeros(5 * 48000), soxr.resample(audio, RATE * speed, 48000)])
    soundfile.write(here / "other.flac", np.outer(audio, [0.02, 0.01]), 48000, "PCM_24")
    score = kernscribe.transcribe(here / "other.flac")
    assert wer(kernscribe.transcribe(here / "hymn.wav"), score) < 10
    kernscribe.write_score(score, here / "a.mid")
    expected = np.array([(5 + note.onset / speed, np.nan, note.midi) for note in notes])
    found = midi_to_notes(here / "a.mid")
    assert note_f1(expected, found, onset_tolerance=0.07, offset_ratio=None) > 0.85


def test_a_solo_gets_one_staff(here):
    melody = HYMN.with_voices([3])
    soundfile.write(here / "solo.wav", played(melody, (73,))[0], RATE)
    assert wer(melody, kernscribe.transcribe(here / "solo.wav", voices=1)) < 25
    score = kernscribe.transcribe(here / "solo.wav")  # The note model writes its fermatas out.
    heard, true = ([note.midi for note in notes_in_quarters(each)] for each in (score, melody))
    assert (score.voice_count, heard) == (1, true)


def test_a_long_recording_is_one_score_with_nothing_lost_or_doubled(here):
    long = replace(HYMN, bars=HYMN.bars * 7)
    audio, notes = played(long)
    soundfile.write(here / "long.wav", audio, RATE)
    score = kernscribe.transcribe(here / "long.wav")
    assert (len(score.bars), len(score.times)) == (28, len(notes) // 4)
    assert wer(long, score) < 15


@given(st.integers(0, 10**6), st.integers(1, 9000))
def test_windows_that_disagree_by_a_frame_emit_each_token_once(seed, frames):
    rng = np.random.default_rng(seed)
    spikes = np.cumsum(rng.integers(3, 25, 1 + frames // 4))
    spikes = spikes[spikes < frames // 2 - 1]

    def log_probs(window):
        first, length = int(window[0, 0]) // 2, (len(window) + 1) // 2
        inside = np.flatnonzero((spikes >= first) & (spikes < first + length))
        places = np.clip(spikes[inside] - first + rng.integers(-1, 2, len(inside)), 0, length - 1)
        output = np.zeros((length, 2), np.float32)
        output[places] = np.column_stack([np.full(len(inside), -9), inside + 1])
        return output

    features = SpectrogramSettings()
    model = SimpleNamespace(
        features=features,
        frame_rate=features.frame_rate / 2,
        tokeniser=SimpleNamespace(classes=2),
        log_probs=log_probs,
    )
    heard = Preprocessed(np.arange(frames)[:, None], 0, np.zeros(frames, bool), 0)
    joined = run_in_windows(model, heard, QUIET)
    assert len(joined) == (frames + 1) // 2
    assert joined[joined[:, 0] < 0, 1].tolist() == list(range(1, len(spikes) + 1))


def test_a_melody_that_strays_into_another_voice_is_gathered_and_silent_bars_go():
    bars = ["2r | 2r", *["2r | 2c"] * 6, "2d | 2r", "2r | 2e", "2r | 2r"]
    text = " / = | = / ".join(bars)
    score = kern_to_score(
        kern(f"**kern | **kern / *M2/4 | *M2/4 / *MM90 | *MM90 / {text} / *- | *-")
    )
    solo = sounding_parts(score, None)
    assert score_to_label(solo) == label(" / = / ".join(["2c"] * 6 + ["2d", "2e"]))
    assert (solo.tempos[0], sounding_parts(score, 2).voice_count) == (90, 2)
    assert sounding_parts(score.excerpt(0, 1), None) is None


@pytest.mark.parametrize(
    ("names", "key"),
    [
        (["G", "g", "G major", "GM"], Key(1, 1)),
        (["Bb", "bb", "B-", "B flat", "B-flat major", "B\u266d"], Key(-2, -2)),
        (["F#m", "f# minor", "F sharp MINOR"], Key(3, 6, True)),
        (["bm"], Key(2, 5, True)),
    ],
)
def test_keys_as_people_write_them(names, key):
    assert {parse_hints(None, None, name).key for name in names} == {key}


def test_the_command_prints_kern_without_torch_and_obeys_hints(here):
    script = "import sys; sys.modules['torch'] = None; from kernscribe.cli import main; main()"
    hints = ("--voices", "2", "--tempo", "40", "--meter", "3/8", "--key", "Em")
    text = here.output(sys.executable, "-c", script, "transcribe", "hymn.wav", *hints)
    assert is_valid(text)
    for record in ("**kern", "*M3/8", "*MM40", "*k[f#]", "*e:"):
        assert f"\n{record}\t{record}\n" in text


def test_a_batch_goes_on_past_bad_files(here):
    (here / "empty.wav").touch()
    (here / "cut.wav").write_bytes((here / "hymn.wav").read_bytes()[:90000])
    files = ("empty.wav", "hymn.wav", "cut.wav")
    done = here.call("kernscribe", "transcribe", *files, "-o", "out", "--format", "mxl", "-q")
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.splitlines() == [
        "error: empty.wav: is empty",
        "warning: cut.wav: is truncated or damaged; read the 2.0 seconds that it holds",
    ]
    assert sorted(path.name for path in (here / "out").iterdir()) == ["cut.mxl", "hymn.mxl"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-o a.docx", "a.docx: the extension must be one of"),
        ("-o hymn.wav", "must not replace an input"),
        ("-o hymn.wav/a.krn", "is a file, not a folder"),
        ("hymn.wav -o a.mid", "several files need a folder"),
        ("--key H", "a key is written like G"),
        ("--meter 3/5", "3/5 is not a time signature"),
        ("--tempo nan", "a tempo must be from 10 to 1000"),
        ("--voices 5", "voices must be from 1 to 4"),
        ("--model nowhere", "nowhere is not a model's folder"),
    ],
)
def test_a_bad_option_gets_one_message(here, arguments, message):
    done = here.call("kernscribe", "transcribe", "hymn.wav", *arguments.split())
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert message in done.stderr
    assert [path.name for path in here.root.iterdir()] == ["hymn.wav"]


def test_a_model_of_the_pipeline_transcribes_too(here, trained):
    command = ["kernscribe", "transcribe", here / "hymn.wav", "--model", trained / "exported"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert is_valid(done.stdout) or "holds no notes" in done.stderr  # It has had ten steps.


def test_the_packaged_models_are_small():
    assert 2_000_000 < sum(path.stat().st_size for path in PACKAGED.rglob("*")) <= 10_000_000


@pytest.mark.parametrize(("folder", "corpus"), [(PACKAGED, "ensembles"), (PACKAGED_NOTES, "open")])
def test_a_packaged_model_is_what_the_parameters_rebuild(folder, corpus):
    card, params = json.loads((folder / "card.json").read_text()), Params()
    # A card lacks the keys that came after it, whose defaults give what it was trained with.
    card["network"] = network_type(card["system"]).Params(**card["network"]).model_dump(mode="json")
    card["training"] = Recipe(**card["training"]).model_dump()
    card["decoding"] = asdict(TrainedModel(folder).decoding)
    for section in ("network", "augmentation", "training", "decoding"):
        for key, value in params.get(f"systems.{card['system']}.{section}", dict).items():
            chosen = value.get(corpus, value["default"]) if isinstance(value, dict) else value
            is_tuned = section == "decoding" and isinstance(chosen, list)
            assert card[section][key] in (chosen if is_tuned else [chosen]), key


def test_a_waltz_is_in_three_four_unless_another_meter_is_given(tmp_path):
    tune = "2g / 4b, 2dd / 4b, 2cc / 4a, 2f# / 4d, 2g / 4b, 2ee / 4cc, 2a / 4f#, 2.g"
    bars = tune.split(", ")
    lines = ["**kern / *k[f#] / *M3/4 / *MM150", *(f"= / {bar}" for bar in 2 * bars), "== / *-"]
    waltz = as_waltz(kern_to_score(kern(" / ".join(lines))))
    soundfile.write(path := tmp_path / "waltz.wav", played(waltz)[0], RATE)
    score = kernscribe.transcribe(path, voices=4)
    assert (str(score.opening_meter), score.tempos[0]) == ("3/4", pytest.approx(150, abs=5))
    assert str(kernscribe.transcribe(path, voices=4, meter="4/4").opening_meter) == "4/4"

    # The check belongs to the model's card, wherever its folder is.
    folder = shutil.copytree(PACKAGED, tmp_path / "model")
    assert kernscribe.transcribe(path, voices=4, model=folder) == score
    card = json.loads((folder / "card.json").read_bytes())
    del card["check_meter"]
    (folder / "card.json").write_text(json.dumps(card))
    assert str(kernscribe.transcribe(path, voices=4, model=folder).opening_meter) != "3/4"
