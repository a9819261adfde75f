"""Corpora of timed notes, through the real stages."""

import json
import re
import shutil

import numpy as np
import pytest
import soundfile

import kernscribe
from kernscribe.io.midi.reader import read_midi
from kernscribe.metrics import ratios
from kernscribe.metrics.notes import score_notes
from kernscribe.performance import Performance, PlayedNote, label_to_notes
from pipeline.performance.playing import MidiNote
from pipeline.performance.timed_notes import musicnet_notes
from pipeline.segmentation.segments import piece_to_work
from pipeline.synthesis.binding import library
from pipeline.synthesis.soundfonts import SynthParams, find_soundfont, render
from tests.helpers.playing import random_notes, write_midi
from tests.helpers.project import ALL_STAGES, DATA_STAGES, Project

pytestmark = pytest.mark.xdist_group("timed")

FONT = "FluidR3_GM.sf2"
SYNTH = SynthParams(sample_rate=22050, gain=0.5, reverb=True, chorus=False, interpolation="cubic")
PITCHES = range(60, 72)
LABELS = "start_time,end_time,instrument,note,start_beat,end_beat,note_value\n"
SHORT = {
    "fragment.segments": {"seconds": 3, "hop": 1.5},
    "systems.onsets_frames.network.channels": 8,
    "systems.onsets_frames.network.width": 16,
    "systems.onsets_frames.network.units": 8,
    "systems.onsets_frames.augmentation.excerpt_frames": 32,
    "systems.onsets_frames.training.learning_rate": 0.02,
    "systems.onsets_frames.training.steps": 200,
    "systems.pitch_ctc.training.steps": 4,
    "systems.pitch_ctc.training.validate_every": 2,
    "systems.event_seq2seq.training.steps": 2,
    "systems.event_seq2seq.training.accumulation": 3,
    "systems.event_seq2seq.decoding": {"shift_bias": [0, 3], "hard_stop": 2},
    "train.checkpoint_every": 1000,
}


def create(folder, corpus, **changes):
    project = Project.create(folder)
    project.set({"corpus": corpus, "system": "onsets_frames", **SHORT, **changes})
    return project


def sound(notes, seconds):
    return render([MidiNote(*note, 0) for note in notes], seconds, [0], FONT, SYNTH)


def metrics(project):
    return json.loads((project / "results/metrics.json").read_text())


@pytest.fixture(scope="module")
def piano(tmp_path_factory):
    project = create(tmp_path_factory.mktemp("piano"), "piano", **{"source.folder": "scores"})
    for number in range(8):
        notes = random_notes(number, 12, pitches=PITCHES)
        write_midi(project / f"scores/piece{number}.mid", notes, [(1, 2.5)])
    (project / "scores/torn.midi").write_bytes(b"MThd\0")
    project.run(*ALL_STAGES)
    project.output("dvc", "commit", "--force")  # It fails if a stage left out one of its `outs`.
    project.output("git", "add", "--all")
    project.output("git", "commit", "--message", "Baseline")
    return project


def test_segments_have_a_hop_and_their_pieces_notes_with_the_pedal(piano):
    index = piano.table("index")
    assert (index.groupby("work").split.nunique() == 1).all()
    for score, rows in index.groupby("score"):
        starts = [times[0] for times in rows.bar_times]
        assert set(np.diff(starts)) == {1.5 if rows.split.iloc[0] == "train" else 3}
        true = read_midi(piano / f"scores/{score}.mid").performance.sounding()
        assert label_to_notes(rows.label.iloc[0]) == [
            PlayedNote(round(a, 3), round(min(b, 3), 3), m, v) for a, b, m, v in true if a < 3
        ]
    assert piano.table("findings").detail.tolist() == ["is truncated at byte 5, in its header"]
    assert len(piano.table("scores")) == len(piano.table("markings")) == 0


def test_lengthened_notes_sound_as_fluidsynths_own_pedal_does():
    rate, dry = 16000, SYNTH.model_copy(update={"reverb": False, "sample_rate": 16000})
    held = Performance([PlayedNote(0, 0.2, 60, 90)], [(0.1, 0.8)]).sounding()
    ours = render([MidiNote(*note, 0) for note in held], 1.2, [0], FONT, dry)
    synth = library().Synth(0.5, rate, **{"synth.reverb.active": 0, "synth.chorus.active": 0})
    synth.program_select(0, synth.sfload(str(find_soundfont(FONT))), 0, 0)
    theirs = []
    for act, values, samples in (
        (synth.noteon, (60, 90), 1600),
        (synth.cc, (64, 127), 1600),
        (synth.noteoff, (60,), 9600),
        (synth.cc, (64, 0), 6400),
    ):
        act(0, *values)
        theirs.append(synth.get_samples(samples).reshape(-1, 2).mean(axis=1))
    synth.delete()
    assert np.corrcoef(ours, np.concatenate(theirs))[0, 1] > 0.999


def test_onsets_frames_learns_and_is_tuned_on_validation(piano):
    card = json.loads((piano / "exported/card.json").read_text())
    best = max(card["tuning"], key=lambda trial: trial["mean_f1"])
    assert card["decoding"].items() <= best.items()
    assert metrics(piano)["test"]["note_f1"] > 0.8
    assert "note F1" in (piano / "results/report.html").read_text()
    assert "note_f1" in piano.output("kernscribe", "inspect")
    sample = piano.table("predictions").id[0]
    piano.output("kernscribe", "inspect", sample, "-o", "../sample.html")
    assert "piano roll" in (piano / "../sample.html").read_text()


def test_transcribe_gives_the_notes_as_midi_and_a_score_on_two_staves(piano, tmp_path):
    notes = random_notes(99, 45, pitches=PITCHES)  # Longer than a window, and not at its level.
    soundfile.write(tmp_path / "take.wav", 4 * sound(notes, 45), 22050)
    piano.output(
        "kernscribe",
        "transcribe",
        tmp_path / "take.wav",
        "--model",
        "exported",
        "-o",
        tmp_path / "out.mid",
    )
    heard = read_midi(tmp_path / "out.mid").performance.notes
    assert ratios.values(score_notes(notes, heard))["note_f1"] > 0.8
    score = kernscribe.transcribe(tmp_path / "take.wav", model=piano / "exported", meter="3/4")
    struck = [n for bar in score.bars for e in bar.events() for n in e.notes if not n.tied_in]
    assert (score.grand_staff, score.voice_count, len(struck)) == (True, 2, len(heard))
    soundfile.write(tmp_path / "silence.wav", np.zeros(9000), 22050)
    with pytest.raises(kernscribe.AudioError, match="is silent"):
        kernscribe.transcribe(tmp_path / "silence.wav", model=piano / "exported")


@pytest.fixture
def copy(piano, tmp_path):
    return piano.copy(tmp_path)


def test_pitch_ctc_is_one_switch_away_and_plots_its_diagnostics(copy):
    log = copy.output("dvc", "exp", "run", "-S", "system=pitch_ctc")
    assert re.findall(r"Running stage '(\w+)'", log) == list(ALL_STAGES[-5:])
    assert {"token_f1", "ter", "length_ratio"} <= metrics(copy)["test"].keys()
    card = json.loads((copy / "exported/card.json").read_text())
    assert [trial["blank_penalty"] for trial in card["tuning"]] == [0, 0.05, 0.1, 0.15]
    copy.output("dvc", "plots", "show")
    page = (copy / "dvc_plots/index.html").read_text()
    for name in (
        "blank_share",
        "blank_probability",
        "entropy",
        "distinct_tokens",
        "gradient_lstms",
        "pitch_f1",
    ):
        assert name in page
    with pytest.raises(kernscribe.KernscribeError, match="use an onsets_frames model"):
        kernscribe.transcribe("any.wav", model=copy / "exported")


def test_an_untrained_seq2seq_writes_no_illegal_event(copy):
    copy.set({"system": "event_seq2seq"})
    copy.run(*ALL_STAGES[-4:])
    assert metrics(copy)["test"]["illegal_events"] == 0
    assert {"attention", "confusion"} <= {path.stem for path in (copy / "results/plots").iterdir()}


def test_patience_ends_a_run_that_has_stopped_improving(copy):
    training = "systems.onsets_frames.training"
    copy.set(
        {
            f"{training}.{k}": v
            for k, v in {"learning_rate": 1e-9, "validate_every": 1, "patience": 2}.items()
        }
    )
    copy.run("train")
    assert json.loads((copy / "results/training/metrics.json").read_text())["step"] == 3


def test_a_system_for_scores_is_refused(copy):
    copy.set({"system": "rows"})
    assert "rows needs a corpus of scores" in copy.refusal("train")


def test_scores_are_played_by_a_pianist_when_there_is_no_midi(tmp_path):
    project = create(
        tmp_path, "piano", **{"source.folder": "scores", "corpora.piano.augment.transpositions": 1}
    )
    project.run(*DATA_STAGES[:6])
    piece, plans = project.table("pieces").iloc[0], project.table("performances")
    assert len(set(piece.velocities)) > 10
    assert len(set(np.round(piece.onsets, 4))) > 0.9 * len(piece.onsets)  # No chord is exact.
    assert set(plans[plans.semitones != 0].split) == {"train"}


def test_musicnet_in_its_published_layout(tmp_path):
    project, rows = create(tmp_path, "musicnet"), []
    for number in range(16):
        side, notes = ("train", "test")[number > 13], random_notes(number)
        labels = (
            f"{round(44100 * a)},{round(44100 * b)},1,{m},0.0,1.0,Quarter\n" for a, b, m, _ in notes
        )
        for kind in ("data", "labels"):
            (project / f"musicnet/musicnet/{side}_{kind}").mkdir(parents=True, exist_ok=True)
        (project / f"musicnet/musicnet/{side}_labels/{1700 + number}.csv").write_text(
            LABELS + "".join(labels)
        )
        soundfile.write(
            project / f"musicnet/musicnet/{side}_data/{1700 + number}.wav",
            sound(notes, 4).repeat(2),
            44100,
            "FLOAT",
        )
        rows.append(
            f'{1700 + number},Bach,"Suite, No {number % 8}",1. Prelude,Solo Piano,x,y,z,4\n'
        )
    assert "musicnet: must hold one musicnet_metadata.csv" in (
        project.run("locate") + project.refusal("source")
    )
    header = "id,composer,composition,movement,ensemble,source,transcriber,catalog_name,seconds\n"
    (project / "musicnet/musicnet_metadata.csv").write_text(header + "".join(rows))
    project.run(*DATA_STAGES[1:])
    index = project.table("index")
    assert index.real.all()
    assert (
        index.groupby("work").agg({"score": "nunique", "split": "nunique"}).values.tolist()
        == [[2, 1]] * 8
    )
    first = index[index.id == "1700@0"].iloc[0]
    assert label_to_notes(first.label)[0][:3] == random_notes(0)[0][:3]
    loudness = np.load(project / first.shard)[first.member].max(axis=1)
    assert np.argmax(loudness > -3) / 31.25 == pytest.approx(random_notes(0)[0].onset, abs=0.07)


def test_maestro_keeps_its_published_split_and_synthesises_what_has_no_audio(tmp_path):
    project = create(tmp_path, "maestro")
    table = ["canonical_composer,canonical_title,split,year,midi_filename,audio_filename,duration"]
    for number, split in enumerate(("train", "validation", "test")):
        write_midi(project / f"maestro/2004/take{number}.midi", random_notes(number))
        if number:
            soundfile.write(
                project / f"maestro/2004/take{number}.wav",
                np.column_stack([sound(random_notes(number), 4)] * 2),
                22050,
            )
        table.append(
            f'Frédéric Chopin,"Étude, No. {number}",{split},2004,'
            f"2004/take{number}.midi,2004/take{number}.wav,4"
        )
    (project / "maestro/maestro-v3.0.0.csv").write_text("\n".join(table))
    project.run(*DATA_STAGES)
    assert project.table("index")[["score", "split", "real"]].drop_duplicates().values.tolist() == [
        ["2004/take0", "train", False],
        ["2004/take1", "validation", True],
        ["2004/take2", "test", True],
    ]
    shutil.rmtree(project / "maestro/2004")
    assert (
        project.refusal("source")
        == "error: maestro/maestro-v3.0.0.csv:2: there is no MIDI file 2004/take0.midi"
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_labels_as_a_spreadsheet_saves_them(encoding):
    text = LABELS + "44100,88200,1,60,0,1,Quarter\n"
    saved = (
        ("\n" + text.upper().replace("00,", "00.0,").replace(",", "; ") + "\n")
        .replace("\n", "\r\n")
        .encode(encoding)
    )
    assert (
        musicnet_notes(saved, "a").notes
        == musicnet_notes(text.encode(), "a").notes
        == [PlayedNote(1, 2, 60)]
    )


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1,x,1,60", "end_time must be"),
        ("9,1,1,60", "the note ends before"),
        ("1,2", "note is empty"),
    ],
)
def test_a_bad_label_is_named_with_its_line(row, cause):
    with pytest.raises(kernscribe.ScoreError, match=f"a.csv:2: {cause}"):
        musicnet_notes((LABELS + row).encode(), "a.csv")


@pytest.mark.parametrize(
    ("first", "second"),
    [("bach_fugue_bwv_846", "Bach/Prelude/bwv_846"), ("sonatas_17-1", "sonatas_17-3")],
)
def test_movements_are_one_work(first, second):
    works = {
        piece_to_work({"work": w, "recording": None, "split": None}, "name")
        for w in (first, second)
    }
    assert len(works) == 1
