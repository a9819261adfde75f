"""A small folder in TIMIT's layout, from its files to the report."""

import codecs
import importlib
import io
import json
import re
from contextlib import chdir

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import kernscribe
from kernscribe.errors import KernscribeError, ScoreError
from kernscribe.io.audio import audio_blocks
from kernscribe.performance import PlayedNote
from kernscribe.phones import PHONE_NUMBERS, PHONES
from kernscribe.project.reports.sample import sample_page
from model.evaluation.held_out import load_model
from pipeline.corpora.layouts import list_pieces
from pipeline.corpora.origins import Source
from pipeline.corpora.timit import phones_to_text, read_phones
from pipeline.performance.timed_notes import read_piece
from tests.helpers.project import DATA_STAGES, Project

PHN = "0 1600 h#\n1600 3200 s\n3200 4000 q\n4000 6400 ax-h\n6400 8000 h#\n"
LABEL = "0.000 0.100 h#\n0.100 0.200 s\n0.200 0.250 q\n0.250 0.400 ax-h\n0.400 0.500 h#"
SAMPLES = (8000 * np.sin(np.arange(8000) / 5)).astype(np.int16)
SPEAKERS = ("TRAIN/DR1/FAAA0", "TRAIN/DR1/MBBB0", "TRAIN/DR2/MCCC0", "TEST/DR1/FDDD0")


def sphere(order="<", coding=""):
    """Return a file with the fields that TIMIT's have, which name no coding."""
    header = (
        "NIST_1A\n   1024\ndatabase_id -s5 TIMIT\nchannel_count -i 1\n"
        f"sample_count -i {len(SAMPLES)}\nsample_rate -i 16000\nsample_n_bytes -i 2\n"
        f"sample_byte_format -s2 {'01' if order == '<' else '10'}\nsample_sig_bits -i 16\n"
        + f"sample_coding -s{len(coding)} {coding}\n" * bool(coding)
        + "end_head\n"
    )
    return header.encode().ljust(1024) + SAMPLES.astype(f"{order}i2").tobytes()


def riff():
    soundfile.write(data := io.BytesIO(), SAMPLES, 16000, format="WAV")
    return data.getvalue()


def write_timit(folder, case=str, speakers=SPEAKERS):
    for speaker in speakers:
        (folder / case(speaker)).mkdir(parents=True)
        for sentence in ("SA1", "SI648", "SX37"):
            files = {"PHN": PHN.encode(), "WAV": sphere(), "TXT": b"0 8000 So.\n"}
            for suffix, data in files.items():
                (folder / case(f"{speaker}/{sentence}.{suffix}")).write_bytes(data)


def listed(folder):
    pieces = list_pieces([Source(name="timit", notes="timit")], folder, "timit")
    return {piece.found.score: piece for piece in pieces}


@pytest.mark.parametrize(("inner", "case"), [("", str), ("train/data/TIMIT", str.lower)])
def test_the_split_is_the_published_one_without_sa_and_validation_is_by_speaker(
    tmp_path, inner, case
):
    write_timit(tmp_path / inner, case)
    splits = ("validation", "train", "train", "test")
    assert {name: (piece.work, piece.split) for name, piece in listed(tmp_path).items()} == {
        f"{speaker.lower()}/{sentence}": (speaker[-5:].lower(), split)
        for speaker, split in zip(SPEAKERS, splits, strict=True)
        for sentence in ("si648", "sx37")
    }


def test_shorten_is_refused_unless_a_riff_twin_stands_in_for_it(tmp_path):
    write_timit(tmp_path)
    audio = tmp_path / "TEST/DR1/FDDD0/SX37.WAV"
    audio.write_bytes(sphere(coding="pcm,embedded-shorten-v1.09"))
    with pytest.raises(ScoreError, match=r"^timit/TEST/DR1/FDDD0/SX37.WAV: .* shorten; .*sph2pipe"):
        listed(tmp_path)
    audio.with_suffix(".WAV.wav").write_bytes(riff())
    pieces = listed(tmp_path)
    assert (len(pieces), pieces["test/dr1/fddd0/sx37"].audio.name) == (8, "SX37.WAV.wav")


def test_a_file_that_is_missing_or_misplaced_is_named(tmp_path):
    write_timit(tmp_path)
    with pytest.raises(ScoreError, match=r"SI648.PHN: is not in a speaker's folder below TRAIN"):
        listed(tmp_path / "TRAIN")
    (tmp_path / "TEST/DR1/FDDD0/SX37.PHN").unlink()
    with pytest.warns(UserWarning, match=r"FDDD0/SX37.WAV: has no .PHN file"):
        assert len(listed(tmp_path)) == 7
    (tmp_path / "TEST/DR1/FDDD0/SI648.WAV").unlink()
    with pytest.raises(ScoreError, match=r"FDDD0/SI648.PHN: has no recording"):
        listed(tmp_path)


@pytest.mark.parametrize("data", [sphere(), sphere(">"), sphere(">", "pcm"), riff()], ids=range(4))
def test_each_kind_of_recording_gives_the_same_samples(tmp_path, data):
    (path := tmp_path / "SX37.WAV").write_bytes(data)
    assert np.array_equal(np.concatenate([*audio_blocks(path, 16000)]) * 32768, SAMPLES)


@pytest.mark.parametrize(
    ("audio", "phones", "line", "cause"),
    [
        (sphere()[:-2000], PHN, 0, "its recording SX37.WAV is truncated or damaged"),
        (sphere()[:500], PHN, 0, "its recording SX37.WAV "),
        (b"", PHN, 0, "its recording SX37.WAV is empty"),
        (sphere(), PHN + "8000 16000 h#", 0, "phones until 1.0 s, but its recording lasts 0.5 s"),
        (sphere(), "\n", 0, "holds no phones"),
        (sphere(), PHN.replace(" s", " zz"), 2, "'zz' is none of TIMIT's 61 phones"),
        (sphere(), "0.0 0.1 h#", 1, "must be two whole numbers of samples and a phone"),
        (sphere(), PHN[:-6], 5, "must be two whole numbers of samples and a phone"),
        (sphere(), "9 3 s", 1, "the phone ends before it starts"),
    ],
    ids=range(9),
)
def test_a_damaged_utterance_is_refused_with_its_cause(tmp_path, audio, phones, line, cause):
    (path := tmp_path / "SX37.WAV").write_bytes(audio)
    source = {"refusal": None, "origin": "timit:sx37", "file": "sx37.phn", "recording": str(path)}
    row, [finding] = read_piece((source, phones.encode()))
    assert (row, finding.line) == (None, line)
    assert cause in finding.detail


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + PHN.replace("\n", "\r\n").encode() + b"\x1a",
        PHN.upper().encode("utf-16"),
        ("\n " + PHN.replace(" ", "\t ").replace("\n", " \r\r")).encode(),
        "\n".join(PHN.splitlines()[::-1]).replace("00 ", "00.0 ").encode(),
    ],
    ids=range(4),
)
def test_phones_are_read_however_they_were_saved(data):
    assert phones_to_text(read_phones(data, "")) == PHN


def test_a_phone_of_no_length_keeps_its_place():
    phones = read_phones(b"0 0 sil\n0 9 t\n9 9 s\n9 20 iy", "")
    assert [PHONES[phone.midi] for phone in phones] == ["pau", "t", "s", "iy"]


@given(st.lists(st.tuples(st.integers(1, 9999), st.sampled_from(list(PHONES))), min_size=1))
def test_written_phones_are_read_back(spans):
    times = np.cumsum([0, *(length for length, _ in spans)]) / 16000
    phones = [PlayedNote(*times[n : n + 2], phone) for n, (_, phone) in enumerate(spans)]
    assert read_phones(phones_to_text(phones).encode(), "") == phones


@given(st.integers(0, len(PHN)), st.binary(max_size=6))
def test_any_damage_gives_phones_or_a_refusal(place, junk):
    try:
        phones = read_phones(PHN[:place].encode() + junk + PHN[place + 1 :].encode(), "")
    except ScoreError:
        return
    assert all(0 <= onset < offset and number in PHONES for onset, offset, number, _ in phones)


def run_here(project, *stages):
    """Run stages in this process, which has already imported most of what they need."""
    with chdir(project.root):
        for stage in stages:
            importlib.import_module(stage).main()
    load_model.cache_clear()


def test_the_pipeline_gives_a_phone_error_rate_and_a_model_that_transcribe_refuses(tmp_path):
    project = Project.create(tmp_path)
    write_timit(project / "timit")
    small = {"network.channels": 2, "network.width": 8, "network.units": 4, "training.steps": 2}
    project.set(
        {"corpus": "timit", "system": "onsets_frames"}
        | {f"systems.onsets_frames.{key}": value for key, value in small.items()}
    )
    run_here(project, *(f"pipeline.{stage}" for stage in DATA_STAGES))
    index = project.table("index")
    assert index.split.value_counts().to_dict() == {"train": 4, "validation": 2, "test": 2}
    assert (set(index.label), set(index.frames)) == ({LABEL}, {51})
    assert project.table("pieces").pitches[0][1] == PHONE_NUMBERS["s"]

    project.run("train")  # It changes torch's global settings, and so needs a process of its own.
    run_here(project, "model.export", "model.evaluate", "model.report")
    test = json.loads((project / "results/metrics.json").read_text())["test"]
    assert test["per"] > 0
    assert 100 * test["per"] == pytest.approx(sum(test["errors"].values()), abs=0.03)
    card = json.loads((project / "exported/card.json").read_text())
    assert card["decoding"].items() <= min(card["tuning"], key=lambda trial: trial["per"]).items()
    assert re.search(r"<th>PER</th>.*on TIMIT", (project / "results/report.html").read_text(), re.S)
    assert "speaker fddd0" in sample_page("test/dr1/fddd0/sx37@0", project.root)
    with pytest.raises(KernscribeError, match="trained on speech, and hears phones, not notes"):
        kernscribe.transcribe(project / "timit/TEST/DR1/FDDD0/SX37.WAV", model=project / "exported")
