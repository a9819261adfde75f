"""The notator's training samples, which are performed and misheard afresh each time."""

from contextlib import closing

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from kernscribe.tokenisers.timed import tokeniser as timed
from model.training.augmentation import AugmentationParams
from model.training.data import Draw
from model.training.mishearing import with_doubts, with_losses
from model.training.performances import Performances
from tests.helpers.scores import random_score
from tests.kernscribe.transcription.test_notator import target_of, voice

TARGETS = [target_of(random_score(seed, bars=4)) for seed in range(4)]
TOKENISER = timed.Tokeniser.fit(TARGETS)
VARIED = AugmentationParams(
    pitch_shift=3, crop=0.5, tempo_spread=0.1, rubato=0.2, jitter=0.03, lost_notes=0.05
)


@given(st.integers(0, 10**6))
def test_a_batch_is_finite_repeatable_and_within_the_heads(seed):
    row = dict.fromkeys(("id", "shard", "offset", "sharps"), "")
    samples = [(row, TOKENISER.encode(target)) for target in TARGETS]
    with closing(Performances(samples, TOKENISER, VARIED)) as performances:
        batch, again = (performances[Draw(np.arange(4), seed)] for _ in range(2))
    sizes = [head.size for head in TOKENISER.heads.values() for _ in range(head.copies)]
    assert batch.spectrograms.isfinite().all()
    assert batch.spectrograms.equal(again.spectrograms)
    assert batch.frames.equal(batch.steps)
    assert (batch.tokens.numpy() < sizes).all()


def test_doubts_keep_every_true_note_and_are_greatest_for_the_false_ones():
    table, rng = TOKENISER.encode(TARGETS[0]), np.random.default_rng(0)
    heard, certainties = map(
        np.concatenate, zip(*(with_doubts(table, rng) for _ in range(60)), strict=True)
    )
    is_false = heard[:, timed.PLACE] == timed.UNWRITTEN
    assert (~is_false).sum() == 60 * len(table)
    assert certainties[is_false].mean() < 0.6 < 0.85 < certainties[~is_false].mean()


def test_lost_repetitions_lengthen_the_note_before_them():
    target = target_of(voice("*M4/4 / 1r / = / " + " / ".join(["16c"] * 16)))
    table = timed.Tokeniser.fit([target]).encode(target)
    heard = with_losses(table, 0.05, np.random.default_rng(2))
    assert 1 < len(heard) < 16
    assert heard[0, timed.PLACE] + heard[:, timed.LENGTH].sum() == 8 * 48
    assert heard[-1, timed.OFFSET] == table[-1, timed.OFFSET]
