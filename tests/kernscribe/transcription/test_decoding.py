import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kernscribe import CleanOptions, clean_kern, score_to_kern
from kernscribe.cleaning import kern_to_score
from kernscribe.io.kern.labels import label_to_symbols, score_to_label
from kernscribe.metrics.validity import is_valid
from kernscribe.notation.hints import Hints
from kernscribe.pitch import Key
from kernscribe.score import Meter
from kernscribe.tokenisers.scores.rows import BLANK, CONTEXT_HEADS, MAX_SHARPS, ROW, tempo_class
from kernscribe.transcription.decoding import DecodeOptions, Span, decode
from kernscribe.transcription.decoding.meter.candidates import find_candidates
from kernscribe.transcription.decoding.meter.whole_bars import choose_reading
from kernscribe.transcription.decoding.repair import label_to_score
from tests.helpers import verovio_reader
from tests.helpers.outputs import FRAME_RATE, perfect_output, row_frames, tokeniser_for
from tests.helpers.scores import kern, label, random_score, scores

METER, GREEDY = DecodeOptions(), DecodeOptions(method="greedy")
SCORE = random_score(5, bars=4, tempo=90, simple=True)
TOKENISER = tokeniser_for(SCORE)
hints = st.builds(
    Hints,
    tempo=st.none() | st.floats(10, 1000),
    meter=st.none() | st.sampled_from([Meter(3, 4), Meter(5, 8), Meter(1, 32), Meter(12, 2)]),
    key=st.none() | st.integers(-7, 7).map(Key),
)


def decoded(log_probs, options=METER, hints=None, tokeniser=TOKENISER):
    return decode(tokeniser, log_probs, FRAME_RATE, options, hints)


def assert_valid(score):
    text = score_to_kern(score)
    assert is_valid(text)
    assert verovio_reader.count_bars(text) == len(score.bars)
    findings = clean_kern(text, CleanOptions(trim_pickup=False)).findings
    assert [finding for finding in findings if finding.reason != "split_bar"] == []
    assert score.tempos[0]


def set_head(log_probs, frames, name, index, voice=slice(None)):
    head = TOKENISER.heads[name]
    values = head.of(log_probs)[frames].copy()
    values[:, voice] = -4
    values[:, voice, index] = 0
    log_probs[frames, head.start : head.stop] = values.reshape(len(values), -1)


@given(scores)
def test_a_perfect_output_returns_the_score(score):
    tokeniser = tokeniser_for(score)
    result = decoded(perfect_output(tokeniser, score), tokeniser=tokeniser)
    assert result.label == score_to_label(score)
    assert [(bar.meter, bar.key) for bar in result.score.bars] == [
        (bar.meter, bar.key) for bar in score.bars
    ]
    assert result.score.tempos[0] == pytest.approx(score.tempos[0], rel=0.08)


@given(st.integers(0, 10**6), st.integers(1, 40), st.sampled_from([0.1, 3, 50]), hints)
def test_any_output_gives_a_valid_score_that_obeys_the_hints(seed, frames, scale, hints):
    logits = np.random.default_rng(seed).standard_normal((frames, TOKENISER.classes)) * scale
    log_probs = -np.logaddexp(0, logits).astype(np.float32)
    for options in (METER, GREEDY):
        score = decoded(log_probs, options, hints).score
        assert_valid(score)
        first = score.bars[0]
        assert (first.meter, first.key) == (hints.meter or first.meter, hints.key or first.key)
        assert score.tempos[0] == pytest.approx(hints.tempo or score.tempos[0], abs=0.01)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 0])
def test_even_outputs_that_are_no_probabilities(value):
    assert_valid(decoded(np.full((12, TOKENISER.classes), value, np.float32)).score)


def test_a_wrong_duration_is_overruled_by_the_other_voices():
    log_probs, frames = perfect_output(TOKENISER, SCORE), row_frames(SCORE)[0]
    set_head(log_probs, frames[:1], "duration", 0, voice=1)
    assert decoded(log_probs, GREEDY).label != score_to_label(SCORE)
    assert decoded(log_probs).label == score_to_label(SCORE)


def test_a_row_spread_over_three_frames_is_kept():
    log_probs, frame = perfect_output(TOKENISER, SCORE), row_frames(SCORE)[0][3]
    log_probs[frame, [BLANK, ROW]] = np.log([0.67, 0.33])
    log_probs[[frame - 1, frame + 1]] = log_probs[frame]
    assert decoded(log_probs, GREEDY).label != score_to_label(SCORE)
    assert decoded(log_probs).label == score_to_label(SCORE)


@pytest.mark.parametrize("seconds", [3, 20, 600])
def test_no_note_is_lost_after_a_pause(seconds):
    log_probs, frames = perfect_output(TOKENISER, SCORE), row_frames(SCORE)[0]
    pause = np.full((round(seconds * FRAME_RATE), TOKENISER.classes), -10, np.float32)
    strict = DecodeOptions(timing_weight=3, jitter=0.02, drift=0.003, row_bonus=2)
    result = decoded(np.insert(log_probs, frames[len(frames) // 2], pause, axis=0), strict)
    assert len(result.score.times) == len(frames)


def test_a_reading_that_has_lost_the_beat_finds_it_again():
    log_probs, frames = perfect_output(TOKENISER, SCORE), row_frames(SCORE)[0]
    lost = DecodeOptions(timing_weight=40, jitter=0.001, drift=0)
    times = decoded(log_probs, lost).score.times
    assert times[-1][1] >= frames[-5] / FRAME_RATE


def test_the_frame_times_alone_give_the_rhythm():
    log_probs = perfect_output(TOKENISER, SCORE)
    for name in (*CONTEXT_HEADS, "duration"):
        log_probs[:, TOKENISER.heads[name].start : TOKENISER.heads[name].stop] = -2
    result = decoded(log_probs, hints=Hints(tempo=90, meter=SCORE.bars[0].meter))
    assert result.label.split("=")[:-1] == score_to_label(SCORE).split("=")[:-1]


def test_a_tempo_hint_halves_what_was_heard_at_twice_the_tempo():
    heard = kern_to_score(
        kern("**kern / *M4/4 / *MM140 / 2c / 4d / 4e / = / 2f / 2g / = / 2e / 2c / *-")
    )
    tokeniser = tokeniser_for(heard)
    result = decoded(
        perfect_output(tokeniser, heard),
        hints=Hints(tempo=70, meter=Meter(2, 4)),
        tokeniser=tokeniser,
    )
    assert result.label == label("4c / 8d / 8e / = / 4f / 4g / = / 4e / 4c")


def test_a_key_hint_chooses_the_spelling():
    heard = kern_to_score(kern("**kern / *M2/4 / *MM90 / 4g# / 4c# / *-"))
    tokeniser = tokeniser_for(heard)
    result = decoded(
        perfect_output(tokeniser, heard), hints=Hints(key=Key(-4)), tokeniser=tokeniser
    )
    assert result.label == label("4a- / 4d-")


def test_a_change_of_meter_and_a_held_fermata():
    threes, twos = "4c / 4d / 4e / = / " * 5, "4f / 4g; / = / 4a / 4b / = / " * 4
    score = kern_to_score(kern(f"**kern / *M3/4 / *MM100 / {threes}*M2/4 / {twos}*-"))
    tokeniser = tokeniser_for(score)
    result = decoded(perfect_output(tokeniser, score, hold=2), tokeniser=tokeniser)
    assert result.label == score_to_label(score)
    assert [bar.meter for bar in result.score.bars] == [bar.meter for bar in score.bars]
    assert result.score.tempos[0] == pytest.approx(100, rel=0.02)


@given(
    st.lists(
        st.sampled_from(sorted({*label_to_symbols(score_to_label(SCORE)), "_", ";"})), max_size=80
    )
)
def test_any_string_of_symbols_is_repaired(symbols):
    assert_valid(label_to_score("".join(symbols), 4, 5.0, Hints()))


@given(scores)
def test_repair_leaves_a_valid_label_alone(score):
    text = score_to_label(score)
    assert score_to_label(label_to_score(text, score.voice_count, 5.0, Hints())) == text


WHOLE_BARS = DecodeOptions(whole_bars=(3, 6), jitter=0.02)


def decoded_as_fragment(log_probs, hints=None, tokeniser=TOKENISER):
    span = Span(0, len(log_probs) / FRAME_RATE)
    return decode(tokeniser, log_probs, FRAME_RATE, WHOLE_BARS, hints, span=span)


@given(st.integers(0, 10**6), st.integers(3, 6), st.integers(50, 130))
def test_a_perfect_fragment_is_read_as_its_whole_bars(seed, bars, tempo):
    score = random_score(seed, bars=bars, tempo=tempo, voices=2)
    tokeniser = tokeniser_for(score)
    result = decoded_as_fragment(perfect_output(tokeniser, score), tokeniser=tokeniser)
    assert result.label == score_to_label(score)


def test_the_number_of_bars_rules_out_a_scale():
    score = random_score(5, bars=6, tempo=90, simple=True)
    output = perfect_output(TOKENISER, score)
    frames, head = row_frames(score)[0], TOKENISER.heads["tempo"]
    output[:, head.start : head.stop] = -10
    for tempo, log_prob in ((180, -0.1), (90, -2.5)):
        output[frames, head.start + tempo_class(tempo)] = log_prob
    candidates, span = find_candidates(output, FRAME_RATE), Span(0, len(output) / FRAME_RATE)
    reading = choose_reading(TOKENISER, candidates, span, range(3, 7), Hints())
    assert (reading.meter, reading.bars, reading.tempo) == (Meter(4, 4), 6, pytest.approx(90))
    assert choose_reading(TOKENISER, candidates, span, range(3, 7), Hints(tempo=180)) is None


@given(st.integers(0, 10**6), st.integers(1, 120), hints)
def test_any_output_gives_a_valid_fragment(seed, frames, hints):
    output = np.random.default_rng(seed).normal(-3, 3, (frames, TOKENISER.classes))
    output[0, ROW] = 0
    assert_valid(decoded_as_fragment(output.astype(np.float32), hints).score)


def test_whole_bars_are_not_assumed_of_a_recording():
    score = random_score(5, bars=9, tempo=90, simple=True, pickup=True)
    assert decoded(perfect_output(TOKENISER, score), WHOLE_BARS).label == score_to_label(score)


def test_the_notes_can_overrule_an_unsure_key_head():
    output, sharps = perfect_output(TOKENISER, SCORE), SCORE.bars[0].key.sharps
    set_head(output, row_frames(SCORE)[0], "key", MAX_SHARPS + sharps + 2)
    output[:, TOKENISER.heads["key"].start + MAX_SHARPS + sharps] = -1
    keys = [decoded(output, DecodeOptions(key_weight=w)).score.bars[0].key for w in (0, 8)]
    assert keys == [Key(sharps + 2), Key(sharps)]
