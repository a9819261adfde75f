"""Audio in, a musical score out.

The names below are the public API, and keep working in later releases. Everything else in the
package is the pipeline's machinery, and may change.
"""

import importlib
import sys
from typing import TYPE_CHECKING

from kernscribe._moved import MovedModuleFinder

if TYPE_CHECKING:
    from kernscribe.cleaning import Cleaned as Cleaned
    from kernscribe.cleaning import CleanOptions as CleanOptions
    from kernscribe.cleaning import clean_kern as clean_kern
    from kernscribe.cleaning.files import clean_file as clean_file
    from kernscribe.cleaning.files import clean_scores as clean_scores
    from kernscribe.errors import AudioError as AudioError
    from kernscribe.errors import KernscribeError as KernscribeError
    from kernscribe.errors import ScoreError as ScoreError
    from kernscribe.instruments import list_instruments as list_instruments
    from kernscribe.io.audio import audio_blocks as audio_blocks
    from kernscribe.io.engraved import Engraving as Engraving
    from kernscribe.io.engraved import engrave as engrave
    from kernscribe.io.kern.writer import score_to_kern as score_to_kern
    from kernscribe.io.writing import write_score as write_score
    from kernscribe.metrics.comparison import Comparison as Comparison
    from kernscribe.metrics.comparison import compare as compare
    from kernscribe.notation.alternatives import Alternative as Alternative
    from kernscribe.notation.analysis import Analysis as Analysis
    from kernscribe.notation.notate import notate as notate
    from kernscribe.notation.options import Options as Options
    from kernscribe.notation.transcription import TranscribedNote as TranscribedNote
    from kernscribe.notation.transcription import Transcription as Transcription
    from kernscribe.score import Score as Score
    from kernscribe.transcription.transcriber import analyse as analyse
    from kernscribe.transcription.transcriber import transcribe as transcribe

# Loaded on first use, so that a command or a stage imports only what it needs.
_MODULES = {
    "Alternative": "notation.alternatives",
    "Analysis": "notation.analysis",
    "AudioError": "errors",
    "CleanOptions": "cleaning",
    "Cleaned": "cleaning",
    "Comparison": "metrics.comparison",
    "Engraving": "io.engraved",
    "KernscribeError": "errors",
    "Options": "notation.options",
    "Score": "score",
    "ScoreError": "errors",
    "TranscribedNote": "notation.transcription",
    "Transcription": "notation.transcription",
    "analyse": "transcription.transcriber",
    "audio_blocks": "io.audio",
    "clean_file": "cleaning.files",
    "clean_kern": "cleaning",
    "clean_scores": "cleaning.files",
    "compare": "metrics.comparison",
    "engrave": "io.engraved",
    "list_instruments": "instruments",
    "notate": "notation.notate",
    "score_to_kern": "io.kern.writer",
    "transcribe": "transcription.transcriber",
    "write_score": "io.writing",
}
__all__ = list(_MODULES)

sys.meta_path.append(MovedModuleFinder())


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
