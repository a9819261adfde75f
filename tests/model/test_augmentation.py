import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.pitch import Interval
from kernscribe.tokenisers.scores import decoupled, rows, symbols
from model.training.augmentation import AugmentationParams, Augmenter, Example
from pipeline.performance.playing import play
from tests.helpers.scores import random_score, score_to_target, scores

SETTINGS = SpectrogramSettings()
SCORE = random_score(2, bars=5, voices=1, tempo=70, simple=True)
PLAYED = play(SCORE, tempo_scale=1, fermata=1, seed=0)
TARGET = score_to_target(SCORE)._replace(times=PLAYED.row_times)
WIDE = [score_to_target(SCORE.transposed(Interval(s, s))) for s in (-6, 6)]
TOKENISER = rows.Tokeniser.fit(WIDE)


def varied(seed, max_sharps=5, **params):
    """Vary a spectrogram that has one bright bin in the first frames of each note."""
    spectrogram = np.full((round(PLAYED.bar_times[-1] * SETTINGS.frame_rate), 288), -4, np.float16)
    for note in PLAYED.notes:
        frame = round(note.onset * SETTINGS.frame_rate)
        spectrogram[frame : frame + 4, 4 * (note.midi - 36)] = -1
    vary = Augmenter(AugmentationParams(**params), SETTINGS, TOKENISER, lambda *_: True, max_sharps)
    example = Example(spectrogram, TOKENISER.encode(TARGET))
    return vary(example, TARGET.sharps, 0, seed)


@given(scores, st.sampled_from([Interval(2, 2), Interval(-1, 5), Interval(3, -3)]))
@pytest.mark.parametrize("kind", [rows, symbols, decoupled])
def test_transposed_tokens_are_those_of_the_transposed_score(kind, score, interval):
    before, after = score_to_target(score), score_to_target(score.transposed(interval))
    tokeniser = kind.Tokeniser.fit([before, after])
    moved = tokeniser.transposed(tokeniser.encode(before), interval)
    clefs = score.voice_count * (kind is decoupled)
    assert moved[clefs:].tolist() == tokeniser.encode(after)[clefs:].tolist()
    assert tokeniser.transposed(tokeniser.encode(before), Interval(60, 0)) is None


@given(st.integers(0, 10**6))
def test_after_any_change_each_note_is_still_at_its_pitch_and_time(seed):
    spectrogram, tokens = varied(seed, pitch_shift=3, crop=0.8, equaliser_db=3, noise_db=-30)
    kind, pitch = (TOKENISER.heads[name].start for name in ("kind", "pitch"))
    notes = [row for row in tokens.tolist() if kind + rows.NOTE in row[:-1]]
    assert notes
    for *classes, time in notes:
        frame = round(time * rows.TIME_UNIT * SETTINGS.frame_rate) + 2
        assert spectrogram[frame].argmax() == 4 * (classes[-2] - pitch + TOKENISER.lowest - 36)


def test_a_pitch_shift_keeps_within_max_sharps():
    key = TOKENISER.heads["key"]

    def keys(max_sharps):
        rows_ = [varied(seed, max_sharps, pitch_shift=6).tokens[0, :-1] for seed in range(20)]
        classes = {int(c) for row in rows_ for c in row if key.start <= c < key.stop}
        return {abs(c - key.start - rows.MAX_SHARPS) for c in classes} - {abs(TARGET.sharps)}

    assert max(keys(2)) <= 2 < max(keys(5))


def test_each_change_is_made_and_repeats_with_its_seed():
    plain = varied(0).spectrogram
    for change in (
        {"pitch_shift": 3},
        {"crop": 1},
        {"equaliser_db": 3},
        {"noise_db": -20},
        {"masks": 9},
    ):
        results = [varied(seed, **change).spectrogram for seed in (1, 1, 2, 3)]
        assert np.array_equal(results[0], results[1])
        assert not all(np.array_equal(plain, result) for result in results), change


def test_rows_without_times_are_never_cropped():
    example = Example(np.zeros((500, 288), "f2"), TOKENISER.encode(TARGET._replace(times=())))
    vary = Augmenter(AugmentationParams(crop=1), SETTINGS, TOKENISER, lambda *_: True)
    assert vary(example, 0, 0, 0) is example
