"""What was heard once can be revised, and the command line gives the same."""

import math
from pathlib import Path

import pytest

import kernscribe
from benchmarks.web import minuet
from kernscribe import KernscribeError
from kernscribe.io.playback import notes_in_quarters
from kernscribe.io.writing import score_to_bytes
from kernscribe.transcription.model_folder import TrainedModel
from tests.helpers.commands import run_command

FAULTS = Path(__file__).parents[2] / "fixtures/faults"
KINDS = ("piano", "parts", "midi")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    piano = minuet(tmp_path_factory.mktemp("audio") / "piano.wav", 8)
    return {"piano": piano, "parts": FAULTS / "duet.flac", "midi": FAULTS / "daw-waltz.mid"}


@pytest.fixture(scope="module")
def heard(files):
    return {kind: kernscribe.analyse(path) for kind, path in files.items()}


def pitches(score):
    return sorted(note.midi for note in notes_in_quarters(score))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("instrument", [None, "voice"])
def test_a_revision_runs_no_network_and_equals_the_command(
    kind, instrument, files, heard, tmp_path, monkeypatch
):
    revision = {"start": 1.3, "end": 7} | ({} if kind == "midi" else {"tuning": 415})
    revision |= {"instrument": instrument} if instrument else {}
    flags = [f"--{name}={value}" for name, value in revision.items()]
    verb, output = "notate" if kind == "midi" else "transcribe", tmp_path / "a.mid"
    assert run_command(verb, files[kind], *flags, "--transpose", -3, "--title=A", "-o", output) == 0
    monkeypatch.delattr(TrainedModel, "log_probs")
    score = heard[kind].revised(**revision).notate(transpose=-3, title="A")
    assert score_to_bytes(score, ".mid") == output.read_bytes()


@pytest.mark.parametrize("kind", KINDS)
def test_trimming_keeps_the_notes_within_and_their_times(kind, heard):
    whole, part = (
        [note.onset for note in kernscribe.engrave(analysis.notate()).notes]
        for analysis in (heard[kind], heard[kind].revised(start=2.05).revised(end=6.2))
    )
    within = [onset for onset in whole if 2.05 <= onset < 6.2]
    assert (part[0], part[-1]) == pytest.approx((within[0], within[-1]), abs=0.1)
    assert len(part) == pytest.approx(len(within), abs=2)


@pytest.mark.parametrize("kind", KINDS)
def test_a_trim_that_leaves_nothing_names_the_file(kind, files, heard):
    with pytest.raises(
        KernscribeError, match=f"{files[kind].name}: has no notes from 900 s to its"
    ):
        heard[kind].revised(start=900).notate()


@pytest.mark.parametrize("kind", ["piano", "parts"])
def test_baroque_pitch_names_each_note_a_semitone_higher(kind, heard):
    modern, baroque = heard[kind], heard[kind].revised(tuning=415)
    assert (modern.tuning, baroque.tuning) == pytest.approx((440, 415), abs=4)
    assert set(pitches(baroque.notate())) == {midi + 1 for midi in pitches(modern.notate())}


def test_parts_at_baroque_pitch_get_their_key_from_the_tuning_or_their_tuning_from_the_key():
    analysis = kernscribe.analyse(FAULTS / "a415.flac")
    with pytest.warns(UserWarning, match="so A is taken to be 415 Hz"):
        keyed = analysis.revised(key="G").notate(key="G")
    for score in (keyed, analysis.revised(tuning=415).notate()):
        names = {n.pitch.name[:-1] for bar in score.bars for e in bar.events() for n in e.notes}
        assert (score.bars[0].key.sharps, names) == (1, {"G", "A", "B", "C", "D", "E", "F#"})


def test_every_transposition_keeps_the_tune_in_a_readable_key(heard):
    plain = heard["midi"].notate(key="E")
    for semitones in range(-12, 13):
        score = heard["midi"].notate(key="E", transpose=semitones)
        assert pitches(score) == [midi + semitones for midi in pitches(plain)]
        sharps = score.bars[0].key.sharps
        assert (abs(sharps) <= 6, sharps % 12) == (True, (4 + 7 * semitones) % 12)


def test_an_alternative_s_options_keep_its_transposition_and_title(heard):
    for each in heard["piano"].alternatives(2, transpose=2, title=""):
        assert (heard["piano"].notate(**each.options), each.score.references) == (each.score, ())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": -1}, "the start must be 0 seconds or more"),
        ({"end": math.nan}, "the end must be 0 seconds or more"),
        ({"start": 5, "end": 5}, "must come after the start"),
        ({"tuning": 0}, "a tuning must be from 350 to 500 Hz"),
        ({"transpose": 37}, "from -36 to 36"),
        ({"transpose": 0.5}, "a whole number of semitones"),
    ],
)
def test_a_bad_option_is_refused_before_the_file_is_read(options, message):
    with pytest.raises(KernscribeError, match=message):
        kernscribe.transcribe("missing.wav", **options)


def test_progress_goes_to_a_callback_which_can_cancel(files):
    steps = []

    def report(step, share):
        steps.append((step, share))
        if step == "listening":
            raise InterruptedError

    with pytest.raises(InterruptedError):
        kernscribe.analyse(files["piano"], progress=report)
    assert (steps[0], steps[-1]) == (("reading", None), ("listening", 0))
