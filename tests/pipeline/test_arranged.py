"""Arranged scores, sample libraries, rooms and phones, through the real stages."""

import json

import pytest
import soundfile

import kernscribe
from kernscribe.performance import SOURCES, label_to_details
from pipeline.performance.scorings import SCORINGS
from tests.helpers.project import ALL_STAGES, DATA_STAGES, Project
from tests.helpers.sounds import RATE, played, tool, write_library, write_rooms

pytestmark = pytest.mark.xdist_group("arranged")


def recorded_sound(project, programs):
    """Return the keys of a `sound` section in which a local library plays in local rooms."""
    library = write_library(project / "samples") | {"programs": programs}
    return {
        "libraries": [library, library | {"name": "unheard", "held_out": True}],
        "rooms": write_rooms(project / "rooms") | {"held_out": 0.4},
        "phone_share": 0.5,
    }


@pytest.fixture(scope="module")
def arranged(tmp_path_factory):
    tool("espeak-ng")
    project = Project.create(tmp_path_factory.mktemp("arranged"))
    sound = recorded_sound(project, [0, 1]) | {"soundfont": "FluidR3_GM.sf2"}
    project.set(
        {f"corpora.open.sound.{key}": value for key, value in sound.items()}
        | {
            "corpus": "open",
            "system": "notes",
            "source.folder": "scores",
            "corpora.open.sources": [{"name": "scores", "music21": "none", "notes": "piano"}],
            "corpora.open.augment.scorings": dict.fromkeys(SCORINGS, 1) | {"piano": 3},
            "fragment.segments": {"seconds": 2, "hop": 2},
            "synthesize.sample_rate": 16000,
            "systems.notes.network": {"channels": 4, "units": 4, "dilations": [[1, 1], [1, 12]]},
            "systems.notes.augmentation.excerpt_frames": 32,
            "systems.notes.training.steps": 4,
            "systems.notes.training.validate_every": 2,
            "systems.notes.decoding": {"piano_threshold": 0.001},
        }
    )
    project.run(*ALL_STAGES)
    return project


def test_each_segment_is_labelled_with_the_source_of_its_scoring(arranged):
    scorings = arranged.table("performances").set_index("id").scoring
    index = arranged.table("index")
    sources = [label_to_details(label)[0] for label in index.label]
    assert sources == [SCORINGS[scorings[name]][0] for name in index.performance]
    assert len(set(sources)) >= 5
    assert set(sources) <= set(SOURCES)


def test_training_hears_neither_the_held_out_piano_nor_the_held_out_rooms(arranged):
    performances = arranged.table("performances")
    heard, unheard = (
        performances[(performances.split == "train") == is_train] for is_train in (True, False)
    )
    assert {"sines", "synthetic"} <= set(heard.players.explode())
    assert "unheard" not in set(heard.players.explode())
    assert "unheard" in set(unheard.players.explode())
    assert set(heard.room).isdisjoint(unheard.room)
    assert set(performances.phone) == {True, False}


def test_the_note_model_is_scored_inspected_and_transcribes(arranged, tmp_path):
    scores = json.loads((arranged / "results/metrics.json").read_text())["test"]
    assert {"note_f1", "source_accuracy"} <= scores.keys()
    sample = arranged.table("predictions").id[0]
    arranged.output("kernscribe", "inspect", sample, "-o", "../sample.html")
    assert "piano roll" in (arranged / "../sample.html").read_text()
    soundfile.write(tmp_path / "take.wav", played()[0][:RATE], RATE)
    score = kernscribe.transcribe(
        tmp_path / "take.wav", model=arranged / "exported", instrument="piano"
    )
    assert score.played


def test_rows_learns_from_the_same_kinds_of_sound(tmp_path):
    project = Project.create(tmp_path)
    sound = recorded_sound(project, [42, 41]) | {
        "players": {"sustaining": {"soundfont": 1, "library": 2, "synthetic": 1}}
    }
    project.set({f"corpora.own.sound.{key}": value for key, value in sound.items()})
    project.set({"corpora.own.augment.transpositions": 0})
    project.run(*DATA_STAGES, "train")
    performances = project.table("performances")
    assert set(performances.players.explode()) == {"soundfont", "synthetic", "sines", "unheard"}
    assert performances.room.notna().all()
    assert (project / "checkpoints/best.safetensors").exists()
