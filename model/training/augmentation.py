"""Augment a training sample each time it is read, which costs far less than synthesising anew."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveInt

from kernscribe.features.spectrogram import FLOOR, SpectrogramSettings, audio_to_spectrogram
from kernscribe.pitch import Interval
from kernscribe.project.params import Section
from kernscribe.tokenisers import Timed, Tokeniser, Tokens
from kernscribe.tokenisers.notes.base import NoteTokeniser

_SILENCE = math.log10(FLOOR)
_CROP_SHARE = 0.3
"""A crop removes at most this share of a sample."""
_AT_A_ROW = 0.6
"""This share of the crops start at a row."""
_FIRST_ROWS = 6
"""Such a crop may always start at any of this many first rows."""
_LEAD_IN = 1.5
"""A third of those crops get silence before the music, of up to this many seconds."""
_RIPPLES = np.arange(1, 13)
"""An equaliser's curve is a sum of cosines, with these numbers of half cycles over the bins."""
_NOISE_SECONDS = 10
"""Noise is cut from a loop of this many seconds."""
_NOISE_RANGE = 45
"""Noise is up to this many decibels quieter than `noise_db` says."""
_MASK_SHARE = 0.04
"""A mask hides at most this share of the bins, and of the frames."""

Share = Annotated[float, Field(ge=0, le=1)]
Spectrogram = NDArray[np.float16]


class AugmentationParams(Section):
    """A system's ``augmentation`` section. With these defaults, nothing is varied."""

    pitch_shift: Annotated[int, Field(ge=0, le=12)] = 0
    crop: Share = 0
    excerpt_frames: PositiveInt | None = None
    gain_db: NonNegativeFloat = 0
    equaliser_db: NonNegativeFloat = 0
    noise_db: float | None = None
    masks: NonNegativeInt = 0
    tempo_spread: Share = 0
    rubato: Share = 0
    jitter: Share = 0
    lost_notes: Share = 0


class Example(NamedTuple):
    spectrogram: Spectrogram  # (frames, bins)
    tokens: Tokens


def shift_interval(sharps: int, semitones: int) -> Interval:
    """Return the spelling of a pitch shift that leads from a signature to the simplest one."""
    return Interval(semitones, (sharps + 7 * semitones + 6) % 12 - 6 - sharps)


class Augmenter:
    """Changes a spectrogram and its tokens together. A change that would mismatch them is not
    made."""

    def __init__(
        self,
        params: AugmentationParams,
        features: SpectrogramSettings,
        tokeniser: Tokeniser,
        fits: Callable[[Tokens, int], bool],
        max_sharps: int = 7,
    ) -> None:
        """Keep the settings.

        Args:
            params: The system's ``augmentation`` section.
            features: The settings of the spectrograms.
            tokeniser: The tokeniser that encoded the samples.
            fits: Says whether the network can emit some tokens in some number of frames.
            max_sharps: The most sharps or flats that a pitch shift may lead to.
        """
        self.params, self.features, self.tokeniser, self.fits = params, features, tokeniser, fits
        self.max_sharps = max_sharps

    def __call__(self, example: Example, sharps: int, index: int, seed: int) -> Example:
        """Vary the sample at `index`, whose key signature has these `sharps`."""
        params, rng = self.params, np.random.default_rng([seed, index])
        if params.excerpt_frames:
            example = self._excerpt(example, params.excerpt_frames, rng)
        if params.pitch_shift:
            example = self._shifted(example, sharps, rng)
        # Drawn for the whole batch, so that its samples stay alike in length.
        if (shared := np.random.default_rng(seed)).random() < params.crop:
            example = self._cropped(example, shared.uniform(0, _CROP_SHARE), rng)
        if params.gain_db or params.equaliser_db or params.noise_db is not None:
            example = example._replace(spectrogram=self._equalised(example.spectrogram, rng))
        for _ in range(params.masks):
            _mask(example.spectrogram, rng)
        return example

    def _shifted(self, example: Example, sharps: int, rng: np.random.Generator) -> Example:
        most = self.params.pitch_shift
        for semitones in rng.permutation(np.arange(-most, most + 1)).tolist():
            if not semitones:
                break
            is_written = not isinstance(self.tokeniser, NoteTokeniser)
            key = sharps + shift_interval(sharps, semitones).fifths if is_written else 0
            tokens = self.tokeniser.transposed(example.tokens, Interval(semitones, key - sharps))
            frames = len(example.spectrogram)
            if tokens is not None and abs(key) <= self.max_sharps and self.fits(tokens, frames):
                return Example(self.features.shifted(example.spectrogram, semitones), tokens)
        return example

    def _excerpt(self, example: Example, frames: int, rng: np.random.Generator) -> Example:
        """Keep so many frames of a segment of timed notes, from anywhere that the network fits."""
        if not isinstance(self.tokeniser, NoteTokeniser) or len(example.spectrogram) <= frames:
            return example
        rate = self.features.frame_rate
        for start in rng.permutation(len(example.spectrogram) - frames + 1).tolist():
            tokens = self.tokeniser.excerpt(
                example.tokens, start / rate, (start + frames - 0.5) / rate
            )
            if self.fits(tokens, frames):
                return Example(example.spectrogram[start : start + frames], tokens)
        return example

    def _cropped(self, example: Example, share: float, rng: np.random.Generator) -> Example:
        """Remove a `share` of the length.

        The crop starts anywhere, as a window on a long recording does, or at any row, as a piece
        does. Otherwise the network would take every first note for a downbeat.
        """
        tokeniser, rate = self.tokeniser, self.features.frame_rate
        if not isinstance(tokeniser, Timed) or not len(times := tokeniser.times(example.tokens)):
            return example
        frames = len(example.spectrogram)
        length = round(frames * (1 - share))
        start, lead_in = int(rng.integers(frames - length + 1)), 0
        if rng.random() < _AT_A_ROW:
            early = times[: max(_FIRST_ROWS, np.searchsorted(times, (frames - length) / rate))]
            start = int(rng.choice(early) * rate)
            lead_in = round(min(length / 4, max(0, rng.uniform(-2, 1) * _LEAD_IN * rate)))
        kept = example.spectrogram[start : start + length - lead_in]
        tokens = tokeniser.cropped(example.tokens, start / rate, (start + len(kept)) / rate)
        if not len(tokens) or not self.fits(tokens, len(kept)):
            return example
        silence = np.full((lead_in, kept.shape[1]), _SILENCE, kept.dtype)
        tokens = tokeniser.cropped(tokens, -lead_in / rate, math.inf)
        return Example(np.concatenate([silence, kept]), tokens)

    def _equalised(self, spectrogram: Spectrogram, rng: np.random.Generator) -> Spectrogram:
        x = torch.from_numpy(spectrogram).float()  # torch converts float16 faster than NumPy.
        x += self._curve(self.params.equaliser_db, rng)
        if self.params.gain_db:  # Silence stays at the floor.
            gain = 10 ** (self.params.gain_db * rng.uniform(-1, 1) / 20)
            x = (((x * math.log(10)).exp_() - FLOOR).clamp_(min=0) * gain + FLOOR).log10_()
        if self.params.noise_db is not None:
            decibels = self.params.noise_db - rng.uniform(0, _NOISE_RANGE)
            level = x.amax(dim=1).quantile(0.9) + decibels / 20
            frames = (torch.arange(len(x)) + int(rng.integers(len(self._noise)))) % len(self._noise)
            tilt = torch.linspace(0, -rng.uniform(0, 1.5), x.shape[1])
            noise = self._noise[frames] + (level + tilt + self._curve(3, rng))
            to_power = 2 * math.log(10)
            x = torch.logaddexp(x * to_power, noise * to_power) / to_power
        return x.half().numpy()

    def _curve(self, decibels: float, rng: np.random.Generator) -> torch.Tensor:
        """Return a smooth gain for each bin, in log10, with this standard deviation."""
        places = np.linspace(0, np.pi, self.features.bins)[:, None]
        ripples = np.cos(places * _RIPPLES + rng.uniform(0, 2 * np.pi, len(_RIPPLES)))
        sizes = _RIPPLES**-0.5 * math.sqrt(2 / (1 / _RIPPLES).sum())
        return torch.from_numpy(
            ripples @ (sizes * rng.normal(size=len(sizes))) * decibels / 20
        ).float()

    @cached_property
    def _noise(self) -> torch.Tensor:
        """White noise's spectrogram, with a mean of 0."""
        samples = _NOISE_SECONDS * self.features.sample_rate
        audio = np.random.default_rng(0).standard_normal(samples, np.float32)
        noise = torch.from_numpy(audio_to_spectrogram(audio, self.features))
        return noise - noise.mean()


def _mask(spectrogram: Spectrogram, rng: np.random.Generator) -> None:
    """Hide a band of bins and a stretch of frames, as in SpecAugment (Park et al. 2019)."""
    level = np.median(spectrogram[:: 1 + len(spectrogram) // 8, ::4])
    for view in (spectrogram, spectrogram.T):
        width = int(rng.integers(round(_MASK_SHARE * len(view)) + 1))
        start = int(rng.integers(len(view) - width + 1))
        view[start : start + width] = level
