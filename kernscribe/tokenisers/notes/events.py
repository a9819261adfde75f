"""The events of ``event_seq2seq``, and a greedy decoder that can write no illegal one.

Each frame has its ``NOTE_OFF`` and then its ``NOTE_ON`` events, from low to high, and then one
``TIME_SHIFT``. The last frame ends with ``EOS`` instead, which also ends every note.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kernscribe.performance import KEYS, LOWEST_KEY, PlayedNote
from kernscribe.tokenisers import LogProbs, Tokens
from kernscribe.tokenisers.notes.base import Decoded, NoteTokeniser, Run, struck

PAD, SOS, EOS, SHIFT, ON = range(5)
"""The first classes. `ON` and `OFF` each start a run of one class for each key."""
OFF = ON + KEYS
CLASSES = OFF + KEYS
_KINDS = {PAD: "PAD", SOS: "SOS", EOS: "EOS", SHIFT: "TIME_SHIFT"}


@dataclass(frozen=True, kw_only=True)
class EventOptions:
    """Caps on the notes that sound at once and on the events in a frame, and biases on logits.

    ``EOS`` is barred until the share `min_length` of the frames has passed. From there its bias
    rises to `eos_bias` at the last frame. It is forced once there are `hard_stop` times as many
    tokens as frames.
    """

    max_polyphony: int = 24
    max_frame_events: int = 16
    shift_bias: float = 0
    min_length: float = 0.9
    eos_bias: float = 0
    hard_stop: float = 6

    def __post_init__(self) -> None:
        if min(self.max_polyphony, self.max_frame_events, self.hard_stop) < 1:
            raise ValueError("max_polyphony, max_frame_events and hard_stop must be at least 1")
        if not 0 <= self.min_length < 1:
            raise ValueError(f"min_length must be from 0 to below 1, not {self.min_length}")


@dataclass(frozen=True)
class Tokeniser(NoteTokeniser):
    Options = EventOptions
    headline = "note_f1"
    classes = CLASSES

    def targets(self, notes: Sequence[PlayedNote], frames: int, frame_rate: float) -> Tokens:
        """A note lasts at least a frame. Two strokes of a key within one frame are one."""
        events: list[list[int]] = [[] for _ in range(frames)]
        next_onsets: dict[int, int] = {}
        for note in sorted(struck(notes), reverse=True):
            key, first = note.midi - LOWEST_KEY, min(frames - 1, round(note.onset * frame_rate))
            stop = min(
                max(first + 1, round(note.offset * frame_rate)), next_onsets.get(key, frames)
            )
            if stop > first:
                next_onsets[key] = first
                events[first].append(ON + key)
                if stop < frames:
                    events[stop].append(OFF + key)
        tokens = [t for each in events for t in (*sorted(each, key=lambda t: (t < OFF, t)), SHIFT)]
        return np.array([*tokens[:-1], EOS], np.int16)[:, None]

    def decode(
        self, outputs: LogProbs, frame_rate: float, options: EventOptions, run: Run
    ) -> Decoded:
        """Decode greedily. `run` takes the last token, the current frame and the decoder's
        state."""
        frames, memory = len(outputs), outputs.astype(np.float32)[None]
        state, tokens, attention = np.zeros(1, np.float32), [SOS], []
        onset_frames = np.full(KEYS, -1)  # The frame at which each sounding key was struck.
        frame = in_frame = 0
        while tokens[-1] != EOS:
            logits, state, weights, places = run(
                memory=memory,
                token=np.array([[tokens[-1]]]),
                clock=np.array([[frame]]),
                state=state,
            )
            scores = np.nan_to_num(logits.ravel(), posinf=1e9, neginf=-1e9)
            token = int((scores + _biases(onset_frames, frame, frames, in_frame, options)).argmax())
            token = EOS if len(tokens) >= options.hard_stop * frames else token
            if token >= ON:
                onset_frames[(token - ON) % KEYS] = frame if token < OFF else -1
            frame, in_frame = (frame + 1, 0) if token == SHIFT else (frame, in_frame + 1)
            tokens.append(token)
            attention.append(np.bincount(places.ravel(), weights.ravel(), frames))
        notes, illegal = events_to_notes(tokens[1:], frame_rate)
        return Decoded(notes, tokens[1:], np.array(attention, np.float32), illegal)

    def describe(self, token: int) -> tuple[str, int | None]:
        if token < ON:
            return _KINDS[token], None
        return "NOTE_ON" if token < OFF else "NOTE_OFF", (token - ON) % KEYS + LOWEST_KEY


def _biases(
    onset_frames: NDArray[np.int_], frame: int, frames: int, in_frame: int, options: EventOptions
) -> NDArray[np.float64]:
    """Return what is added to each token's logit: minus infinity for those that are barred."""
    biases = np.full(CLASSES, -np.inf)
    if frame < frames - 1:
        biases[SHIFT] = options.shift_bias
    if (late := (frame + 1) / frames - options.min_length) >= 0:
        biases[EOS] = options.eos_bias * late / (1 - options.min_length)
    if in_frame < options.max_frame_events:
        biases[OFF:][(onset_frames >= 0) & (onset_frames < frame)] = 0
        if (onset_frames >= 0).sum() < options.max_polyphony:
            biases[ON:OFF][onset_frames < 0] = 0
    return biases


def events_to_notes(tokens: Sequence[int], frame_rate: float) -> tuple[list[PlayedNote], int]:
    """Return the notes, and the number of illegal events, which are skipped."""
    spans, onset_frames, frame, illegal = [], dict[int, int](), 0, 0
    for place, token in enumerate(tokens):
        key = (token - ON) % KEYS
        if token == SHIFT:
            frame += 1
        elif ON <= token < OFF and key not in onset_frames:
            onset_frames[key] = frame
        elif token >= OFF and onset_frames.get(key, frame) < frame:
            spans.append((onset_frames.pop(key), frame, key))
        else:
            illegal += token != EOS or place < len(tokens) - 1
    spans += [(first, frame + 1, key) for key, first in onset_frames.items()]
    notes = (PlayedNote(a / frame_rate, b / frame_rate, key + LOWEST_KEY) for a, b, key in spans)
    return sorted(notes), illegal
