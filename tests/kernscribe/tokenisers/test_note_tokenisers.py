"""From perfect predictions, each tokeniser and its decoder give the notes back."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kernscribe.performance import KEYS, PlayedNote, segment
from kernscribe.tokenisers.notes import events, pitches, roll
from tests.helpers.playing import random_notes, seeds

RATE, FRAMES = 31.25, 126


def perfect_roll(notes):
    planes = roll.Tokeniser().targets(notes, FRAMES, RATE) / roll.SCALE
    planes[:, : 3 * KEYS] = 20 * planes[:, : 3 * KEYS] - 10
    return planes


def by_key(notes):
    return np.array(sorted(notes, key=lambda note: (note.midi, note.onset)))


def stepper(logits):
    """A decoder whose logits are `logits(step)`. Its state counts the steps."""

    def run(memory, token, clock, state):
        return [logits(int(state[0])), state + 1, np.ones(1), clock]

    return run


@given(seeds)
def test_a_roll_gives_times_to_the_millisecond_and_exact_velocities(seed):
    notes = random_notes(seed, rate=12, pitches=range(21, 109))
    heard = roll.Tokeniser().decode(perfect_roll(notes), RATE, roll.RollOptions()).notes
    assert by_key(heard) == pytest.approx(by_key(notes), abs=1e-3)


def test_a_roll_parts_a_repeated_note_and_knows_one_that_was_already_sounding():
    notes = segment([PlayedNote(0, 2, 40), PlayedNote(1.5, 2, 60), PlayedNote(2, 3, 60)], 1, 5)
    heard = roll.Tokeniser().decode(perfect_roll(notes), RATE, roll.RollOptions()).notes
    assert heard[0].onset < 0
    assert np.array([n[1:3] for n in heard]) == pytest.approx(
        np.array([(1, 40), (1, 60), (2, 60)]), abs=1e-3
    )


def test_pitches_go_by_time_then_pitch_with_no_immediate_repeat():
    rows = [(-0.1, 50), (0, 67), (0.01, 60), (0.5, 67), (1, 62), (1.5, 60)]
    tokeniser = pitches.Tokeniser()
    tokens = tokeniser.targets([PlayedNote(at, at + 0.4, midi) for at, midi in rows], FRAMES, RATE)
    assert [tokeniser.describe(token)[1] for token in tokens[:, 0]] == [60, 67, 62, 60]


@given(seeds)
def test_pitches_come_back_from_any_alignment(seed):
    tokeniser = pitches.Tokeniser()
    tokens = tokeniser.targets(random_notes(seed), FRAMES, RATE)[:, 0].tolist()
    rng = np.random.default_rng(seed)
    path = [c for token in tokens for c in [token] * rng.integers(1, 3) + [0] * rng.integers(3)]
    log_probs = 10 * np.eye(tokeniser.classes)[path] - 10
    assert tokeniser.decode(log_probs, RATE, pitches.PitchOptions()).tokens == tokens


def test_the_blank_penalty_lets_a_near_miss_through():
    log_probs = np.full((1, KEYS + 1), -9.0)
    log_probs[0, [0, 40]] = -0.65, -0.74
    options = (pitches.PitchOptions(blank_penalty=penalty) for penalty in (0.05, 0.1))
    assert [pitches.Tokeniser().decode(log_probs, RATE, o).tokens for o in options] == [[], [40]]


@given(seeds)
def test_events_give_the_notes_to_half_a_frame(seed):
    notes, tokeniser = random_notes(seed, rate=10), events.Tokeniser()
    tokens = tokeniser.targets(notes, FRAMES, RATE)[:, 0]
    run = stepper(lambda step: 20 * np.eye(events.CLASSES)[tokens[step]])
    decoded = tokeniser.decode(np.zeros((FRAMES, 1)), RATE, events.EventOptions(), run)
    assert (decoded.tokens, decoded.illegal) == (tokens.tolist(), 0)
    assert by_key(decoded.notes)[:, :3] == pytest.approx(by_key(notes)[:, :3], abs=0.51 / RATE)


@settings(max_examples=20)
@given(seeds, st.integers(1, 5), st.integers(1, 4), st.sampled_from([1, 2, 9]), st.booleans())
def test_no_output_makes_an_illegal_event_or_passes_a_cap(seed, polyphony, most, stop, is_nan):
    rng = np.random.default_rng(seed)
    run = stepper(lambda _: rng.normal(size=events.CLASSES) * (np.nan if is_nan else 5))
    options = events.EventOptions(max_polyphony=polyphony, max_frame_events=most, hard_stop=stop)
    tokens = events.Tokeniser().decode(np.zeros((30, 1)), RATE, options, run).tokens
    assert tokens.index(events.EOS) == len(tokens) - 1 < 30 * stop
    sounding, in_frame = set(), 0
    for token in tokens[:-1]:
        assert token >= events.SHIFT
        in_frame = 0 if token == events.SHIFT else in_frame + 1
        if token >= events.ON:
            key = (token - events.ON) % KEYS
            assert (key in sounding) == (token >= events.OFF)
            sounding ^= {key}
        assert (len(sounding) <= polyphony, in_frame <= most) == (True, True)


def test_illegal_events_are_counted():
    tokens = [events.OFF, events.ON, events.ON, events.SHIFT, events.PAD, events.OFF, events.EOS]
    assert events.events_to_notes(tokens, 1) == ([PlayedNote(0, 1, 21)], 3)
