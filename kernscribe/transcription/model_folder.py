"""A trained model: a folder with an ONNX graph and a JSON card. It needs no torch and no pickle."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from kernscribe.errors import KernscribeError, refuse_later_format
from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.io.onnx import load_graph
from kernscribe.io.progress import QUIET, Progress
from kernscribe.notation.hints import Hints
from kernscribe.score import Score
from kernscribe.tokenisers import LogProbs, ScoreTokeniser
from kernscribe.tokenisers.notes import part_rolls
from kernscribe.tokenisers.notes.base import Decoded, NoteTokeniser
from kernscribe.tokenisers.registry import json_to_tokeniser
from kernscribe.tokenisers.timed import tokeniser as timed
from kernscribe.tokenisers.timed.onsets import HeardNote
from kernscribe.transcription.decoding.notator import write_parts
from kernscribe.transcription.decoding.options import DecodeOptions

CARD_VERSION = 1
CARD = "card.json"
GRAPH = "network.onnx"
DECODER = "decoder.onnx"
"""The file of the second graph, for a system whose decoder is a network."""
HEARING = "hearing"
"""The folder, within a ``notator``'s own, of the model that hears the parts for it."""
PACKAGED = Path(__file__).parents[1] / "packaged"
"""The folder of the ``rows`` model that comes with kernscribe."""
PACKAGED_NOTES = PACKAGED / "notes"
"""The folder of the ``notes`` model that comes with it."""


class TrainedModel:
    """The model in `folder`, run on `threads` threads (0 for one a core)."""

    def __init__(self, folder: Path, *, threads: int = 0) -> None:
        if not folder.is_dir():
            raise KernscribeError(
                f"{folder} is not a model's folder, which holds {CARD} and {GRAPH}"
            )
        try:
            self.card: dict[str, Any] = json.loads((folder / CARD).read_bytes())
            refuse_later_format(folder / CARD, self.card["version"], CARD_VERSION)
            self.features = SpectrogramSettings(**self.card["features"])
            self.tokeniser = json_to_tokeniser(self.card["tokeniser"])
            self.frame_rate = float(self.card["frame_rate"])
            """Output frames a second."""
            self.lag = float(self.card.get("lag", 0))
            """How many seconds after a sound the network emits it."""
            self.level = float(self.card.get("level", 1))
            """The level of the training corpus, for a model of timed notes."""
            self.check_meter = bool(self.card.get("check_meter"))
            """Whether to look for a triple meter where the network heard a duple one."""
            self.decoding = self._options(self.card.get("decoding"))
        except (OSError, ValueError, LookupError, TypeError, ImportError) as error:
            raise _unreadable(folder / CARD, error) from None
        self._session = _load(folder / GRAPH, threads)
        self._decoder = _load(folder / DECODER, 1) if self.card.get("has_decoder") else None
        self.hearing = (
            TrainedModel(folder / HEARING, threads=threads) if self.card.get(HEARING) else None
        )
        """The first stage of a model in two stages."""

    def _options(self, given: dict[str, Any] | None) -> Any:
        if self.is_note_level:
            return self.note_tokeniser.Options(**given or {})
        method = "meter" if self.card["tokeniser"]["kind"] == "rows" else "greedy"
        return DecodeOptions(**given or {"method": method})

    @property
    def is_note_level(self) -> bool:
        """Whether it was trained on timed notes, and not on scores."""
        return isinstance(self.tokeniser, NoteTokeniser)

    @property
    def is_notator(self) -> bool:
        """Whether its own network reads timed notes, and not audio."""
        return isinstance(self.tokeniser, timed.Tokeniser)

    @property
    def note_tokeniser(self) -> NoteTokeniser:
        assert isinstance(self.tokeniser, NoteTokeniser)
        return self.tokeniser

    @property
    def score_tokeniser(self) -> ScoreTokeniser:
        assert not self.is_note_level
        return cast(ScoreTokeniser, self.tokeniser)

    def log_probs(self, spectrogram: NDArray[np.floating]) -> LogProbs:
        """Return the network's output for a (frames, bins) spectrogram."""
        batch = spectrogram.astype(np.float32)[None]
        output: LogProbs = self._session.run(None, {"spectrogram": batch})[0][0]
        return output

    def hear_parts(self, outputs: LogProbs) -> list[list[HeardNote]]:
        """Decode the output of a model of ``parts`` for a notator, which reads its doubts too."""
        assert isinstance(self.tokeniser, part_rolls.Tokeniser)
        return self.tokeniser.hear(outputs, self.frame_rate, self.decoding)

    def write_parts(
        self,
        parts: Sequence[Sequence[HeardNote]],
        options: DecodeOptions,
        hints: Hints,
        progress: Progress = QUIET,
    ) -> Score:
        """Write each part's timed notes as a score, with a ``notator``."""
        assert isinstance(self.tokeniser, timed.Tokeniser)
        return write_parts(parts, self.tokeniser, self.log_probs, options, hints, progress)

    def run_decoder(self, **inputs: NDArray[Any]) -> list[NDArray[Any]]:
        """Run the second graph on named arrays, and return its outputs."""
        assert self._decoder
        return list(self._decoder.run(None, inputs))

    def decode_notes(self, outputs: LogProbs) -> Decoded:
        """Decode the output of a model of timed notes, with the card's options."""
        return self.note_tokeniser.decode(outputs, self.frame_rate, self.decoding, self.run_decoder)


def _load(path: Path, threads: int) -> Any:
    try:
        return load_graph(path, threads)
    except Exception as error:  # ONNX Runtime's errors have no common base.
        raise _unreadable(path, error) from None


def _unreadable(path: Path, error: Exception) -> KernscribeError:
    return KernscribeError(
        f"{path} is missing or damaged ({error}); "
        "rebuild it with `dvc repro --force --single-item export`"
    )
