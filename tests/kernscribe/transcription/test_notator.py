"""The notator's decoder, driven by a network that knows the answers and by one that knows none."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import log_softmax

from kernscribe.cleaning import kern_to_score
from kernscribe.io.kern.labels import score_to_label
from kernscribe.io.kern.writer import score_to_kern
from kernscribe.io.playback import score_to_notes
from kernscribe.io.progress import QUIET
from kernscribe.metrics.validity import is_valid
from kernscribe.notation.hints import Hints, parse_hints
from kernscribe.performance import PlayedNote, parts_to_label
from kernscribe.tokenisers.timed.inputs import describe, input_width
from kernscribe.tokenisers.timed.onsets import HeardNote, Onsets
from kernscribe.tokenisers.timed.pulse import find_pulse
from kernscribe.tokenisers.timed.scales import scale_tempos, scale_traits
from kernscribe.tokenisers.timed.tokeniser import Tokeniser
from kernscribe.transcription.decoding import DecodeOptions
from kernscribe.transcription.decoding.notator import write_parts
from kernscribe.transcription.decoding.notator.barring import find_bars
from kernscribe.transcription.decoding.notator.evidence import Evidence, gather_evidence
from kernscribe.transcription.decoding.notator.notation import path_to_score
from kernscribe.transcription.decoding.notator.search import find_places
from tests.helpers.scores import kern, random_score, score_to_target, scores, sounding_notes

OPTIONS = DecodeOptions(beam=16, context_weight=0.5, jitter=0.005, drift=0.002)


def played(score, warp=float):
    notes, _ = score_to_notes(score)
    return [
        [HeardNote(warp(n.onset), warp(n.offset), n.midi) for n in notes if n.voice == voice]
        for voice in range(score.voice_count)
    ]


def notes_label(score):
    return parts_to_label([PlayedNote(*note[:3]) for note in part] for part in played(score))


def target_of(score):
    return score_to_target(score)._replace(notes=notes_label(score))


def rewritten(score, warp=float, *, unsure=()):
    """Decode the true targets. The heads in `unsure` say nothing."""
    tokeniser, onsets = Tokeniser.fit([target_of(score)]), Onsets.of_parts(played(score, warp))
    columns = iter(tokeniser.targets(tokeniser.encode(target_of(score)), onsets).T)
    heads = {}
    for name, head in tokeniser.heads.items():
        classes = np.column_stack([next(columns) for _ in range(head.copies)])
        is_true = classes[:, :, None] == np.arange(head.size)
        heads[name] = log_softmax(12.0 * is_true * (name not in unsure), axis=2)
    rows, hints = np.ones(len(onsets.times), int), Hints()
    evidence = Evidence(tokeniser, onsets, heads, rows * score.tempos[0], rows * onsets.signature)
    path = find_bars(find_places(evidence, OPTIONS, QUIET), evidence, hints)
    return path_to_score(path, evidence, hints)


def voice(text):
    return kern_to_score(kern(f"**kern / *k[] / *MM100 / {text} / *-"))


def guesser(tokeniser, seed):
    rng = np.random.default_rng(seed)
    return lambda rows: rng.normal(-4, 3, (len(rows), tokeniser.classes)).clip(max=0)


@given(scores)
def test_true_targets_give_back_every_note_s_place_length_and_pitch(score):
    if not (notes := sounding_notes(score)):
        return
    written = rewritten(score)
    ours = sounding_notes(written)
    shift = notes[0][0] - ours[0][0]
    assert [(on + shift, off + shift, midi) for on, off, midi in ours] == notes
    assert (written.opening_meter, written.bars[0].key) == (score.bars[0].meter, score.bars[0].key)
    assert is_valid(score_to_kern(written))


@pytest.mark.parametrize(
    "text",
    [
        "*M3/4 / 4g / = / 4c / 4r / 4r / = / [2.e- / = / 8e-] / 8r / 2f#;",  # A pickup.
        "*M6/8 / 8r / 8r / 8c / 4.d / = / 24e / 24f / 24g / 4r / 4.r",  # Rests, and no pickup.
        "*M4/4 / 2c / 2d / = / 1r / = / 1r / = / 4e / 4f / 2g",
        "*M2/4 / " + "4c / 4d / = / " * 6 + "*M3/4 / " + "4g / 4a / 4b / = / " * 6 + "2.cc",
    ],
)
def test_a_score_is_written_as_the_training_scores_write_it(text):
    score = voice(text)
    assert score_to_label(rewritten(score)) == score_to_label(score)


def test_the_search_follows_a_tempo_that_falls_by_half():
    score = voice("*M4/4 / " + " / = / ".join(["4c / 8d / 8e / 4.f / 8g"] * 24))
    length = 24 * 4 * 0.6
    written = rewritten(score, lambda t: t + t**2 / length / 2, unsure=("step",))
    assert score_to_label(written) == score_to_label(score)
    assert written.times[-1][1] == pytest.approx(1.5 * length, rel=0.01)


notes = st.builds(
    lambda onset, length, midi, certainty: HeardNote(onset, onset + length, midi, certainty),
    st.floats(0, 40),
    st.floats(0.001, 6),
    st.integers(21, 108),
    st.floats(0.35, 1),
)
TOKENISER = Tokeniser.fit(target_of(random_score(seed, voices=2)) for seed in range(6))
TRAITS = scale_traits(Onsets.of_parts([[HeardNote(0, 1, 60)]]), scale_tempos(60)).shape[1]
JUDGING = replace(TOKENISER, scale_weights=tuple(np.random.default_rng(0).normal(size=TRAITS + 2)))


@given(st.lists(st.lists(notes, max_size=25), min_size=2, max_size=2), st.integers(0, 99))
def test_any_notes_and_any_network_give_a_valid_score(parts, seed):
    score = write_parts(parts, JUDGING, guesser(TOKENISER, seed), OPTIONS, Hints())
    assert is_valid(score_to_kern(score))
    assert kern_to_score(score_to_kern(score)).bars[-1].voices == score.bars[-1].voices


@pytest.mark.parametrize("seed", range(4))
def test_every_hint_holds_whatever_the_network_says(seed):
    hints, parts = parse_hints(88, "7/8", "Gb", "1.5"), played(random_score(seed, voices=2))
    score = write_parts(parts, TOKENISER, guesser(TOKENISER, seed), OPTIONS, hints)
    assert {(str(bar.meter), bar.key.sharps) for bar in score.bars} == {("7/8", -6)}
    assert (score.tempos[0], score.pickup) == (88, Fraction(3, 2))
    assert is_valid(score_to_kern(score))


def test_a_long_piece_is_read_in_windows_that_keep_one_scale():
    onsets, told = Onsets.of_parts(played(random_score(0, bars=90, voices=2))), []
    head = TOKENISER.heads["tempo"]

    def network(rows):
        """Hear 160 quarters a minute, but in the third window find 80 a little likelier."""
        told.append(len(rows))
        outputs = np.full((len(rows), TOKENISER.classes), -20.0)
        odds = [0.7, 0.3] if len(told) == 3 else [0.3, 0.7]
        outputs[:, [head.start + 24, head.start + 36]] = np.log(odds)
        return outputs

    evidence = gather_evidence(onsets, TOKENISER, network, None)
    assert max(told) < 64 < len(onsets.times) == len(evidence.heads["beat"])
    assert evidence.tempos == pytest.approx(160, rel=0.001)


@pytest.mark.parametrize("tempo", [45, 90, 180])
def test_the_scale_weights_overrule_the_head_but_keep_its_pulse(tempo):
    onsets = Onsets.of_parts(played(random_score(2, tempo=90, voices=2, simple=True)))
    # The last trait is the tempo's logarithm, and these two units punish its distance from ours.
    units = np.zeros((2, TRAITS + 2))
    units[:, -3:] = [[sign, -sign * np.log2(tempo / 128), -20] for sign in (1, -1)]

    def network(rows):
        outputs = np.full((len(rows), TOKENISER.classes), -20.0)
        outputs[:, TOKENISER.heads["tempo"].start + 38] = 0  # About 180 quarters a minute.
        return outputs

    tokeniser = replace(TOKENISER, scale_weights=tuple(units.flat))
    assert gather_evidence(onsets, tokeniser, network, None).tempos == pytest.approx(tempo, 0.01)
    assert (gather_evidence(onsets, tokeniser, network, 360).tempos == 360).all()


def test_only_a_doubtful_note_can_be_left_out_as_false():
    low = [HeardNote(0, 1, 48), HeardNote(1, 2, 50, 0.6)]
    high = [HeardNote(0, 0.4, 72), HeardNote(0.4, 1, 72, 0.6), HeardNote(1, 2, 74)]

    def network(rows):
        return np.full((len(rows), TOKENISER.classes), -5.0)

    onsets = gather_evidence(Onsets.of_parts([low, high]), TOKENISER, network, 60).onsets
    assert onsets.times.tolist() == [0, 1]
    assert (onsets.pitches * onsets.starts).tolist() == [[48, 72], [0, 74]]


@pytest.mark.parametrize(("told", "found"), [(None, 132), (70, 66), (250, 264)])
def test_the_pulse_is_found_exactly_near_the_tempo_that_is_told(told, found):
    times = Onsets.of_parts(played(random_score(2, tempo=66, simple=True))).times
    pulse = find_pulse(times, np.ones(len(times)), told)
    assert 60 * pulse.rate == pytest.approx(found, rel=0.003)


def test_the_network_is_told_neither_when_the_music_starts_nor_how_long_the_audio_is():
    score = random_score(1)
    early, late = (
        describe(Onsets.of_parts(played(score, warp)), None, opens=True, closes=True)
        for warp in (float, lambda t: t + 7)
    )
    assert early.shape[1] == input_width(4)
    assert np.allclose(early, late, atol=1e-4)


def test_an_unknown_meter_and_a_note_that_was_not_played_are_no_targets():
    target = target_of(voice("*M5/4 / 4c / 4d / 2.e"))
    unplayed = target._replace(notes=notes_label(voice("*M5/4 / 4c / 4r / 2.e")))
    table = replace(TOKENISER, voices=1).encode(unplayed)
    assert table[:, [1, 5, 8]].tolist() == [[60, 0, -1], [64, 96, -1]]
