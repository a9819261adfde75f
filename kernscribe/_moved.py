"""Keep earlier releases' module paths importable, with a `DeprecationWarning`."""

import importlib
import importlib.util
import warnings
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "kernscribe.audio": "kernscribe.io.audio",
    "kernscribe.commands": "kernscribe.cli",
    "kernscribe.constant_q": "kernscribe.features.constant_q",
    "kernscribe.decoding": "kernscribe.transcription.decoding",
    "kernscribe.decoding.meter.clock": "kernscribe.transcription.decoding.kalman",
    "kernscribe.decoding.options": (
        "kernscribe.transcription.decoding.options kernscribe.notation.hints"
    ),
    "kernscribe.formats": "kernscribe.cleaning.files",
    "kernscribe.kern": "kernscribe.io.kern",
    "kernscribe.labels": "kernscribe.io.kern.labels",
    "kernscribe.midi": "kernscribe.io.midi.reader",
    "kernscribe.musicxml": "kernscribe.io.musicxml.reader kernscribe.io.abc",
    "kernscribe.notation.accidentals": "kernscribe.engraving.accidentals",
    "kernscribe.notation.beams": "kernscribe.engraving.beams",
    "kernscribe.notation.clefs": "kernscribe.engraving.clefs",
    "kernscribe.notation.tuplets": "kernscribe.engraving.tuplets",
    "kernscribe.notes": "kernscribe.io.playback",
    "kernscribe.pages": "kernscribe.project.reports",
    "kernscribe.params": "kernscribe.project.params",
    "kernscribe.piano": "kernscribe.notation.notate",
    "kernscribe.piano.accents": "kernscribe.notation.rhythm.accents",
    "kernscribe.piano.bars": "kernscribe.notation.document.bars",
    "kernscribe.piano.beats": "kernscribe.notation.rhythm.beat_tracking",
    "kernscribe.piano.chords": "kernscribe.notation.rhythm.chords",
    "kernscribe.piano.counts": "kernscribe.notation.statistics",
    "kernscribe.piano.cues": "kernscribe.notation.rhythm.accent_features",
    "kernscribe.piano.evidence": "kernscribe.notation.rhythm.likelihoods",
    "kernscribe.piano.hands": "kernscribe.notation.voices.hands",
    "kernscribe.piano.keys": "kernscribe.notation.pitch.keys",
    "kernscribe.piano.likeness": "kernscribe.notation.rhythm.self_similarity",
    "kernscribe.piano.meter": "kernscribe.notation.rhythm.meter",
    "kernscribe.piano.placed": "kernscribe.notation.placed",
    "kernscribe.piano.pulse": "kernscribe.notation.rhythm.pulse",
    "kernscribe.piano.quantising": "kernscribe.notation.rhythm.quantising",
    "kernscribe.piano.rhythm": "kernscribe.notation.rhythm.placement",
    "kernscribe.piano.searching": "kernscribe._search",
    "kernscribe.piano.spelling": "kernscribe.notation.pitch.spelling",
    "kernscribe.piano.streams": "kernscribe.notation.voices.streams",
    "kernscribe.progress": "kernscribe.io.progress",
    "kernscribe.running": "kernscribe.project.fingerprints kernscribe.io.process",
    "kernscribe.sheet": "kernscribe.io.musicxml.note_list",
    "kernscribe.spectrogram": "kernscribe.features.spectrogram",
    "kernscribe.storage": "kernscribe.project.storage",
    "kernscribe.storage.atomic": "kernscribe.io.atomic",
    "kernscribe.tempo": "kernscribe.cleaning.tempo",
    "kernscribe.text": "kernscribe.io.text",
    "kernscribe.tokenisers.decoupled": "kernscribe.tokenisers.scores.decoupled",
    "kernscribe.tokenisers.events": "kernscribe.tokenisers.notes.events",
    "kernscribe.tokenisers.pitches": "kernscribe.tokenisers.notes.pitches",
    "kernscribe.tokenisers.played": "kernscribe.tokenisers.notes.base",
    "kernscribe.tokenisers.roll": "kernscribe.tokenisers.notes.roll",
    "kernscribe.tokenisers.rows": "kernscribe.tokenisers.scores.rows",
    "kernscribe.tokenisers.symbols": "kernscribe.tokenisers.scores.symbols",
    "kernscribe.trained": "kernscribe.transcription.model_folder",
    "kernscribe.transcription.listening": "kernscribe.transcription.preprocessing",
    "kernscribe.workers": "kernscribe.project.workers",
    "kernscribe.writers": "kernscribe.io.writing",
    "kernscribe.writers.kern": "kernscribe.io.kern.writer",
    "kernscribe.writers.lilypond": "kernscribe.io.lilypond",
    "kernscribe.writers.midi": "kernscribe.io.midi.writer",
    "kernscribe.writers.musicxml": "kernscribe.io.musicxml.writer",
    "kernscribe.writers.pages": "kernscribe.io.svg kernscribe.io.pdf",
    "kernscribe.transcription.decoding.meter.kalman": "kernscribe.transcription.decoding.kalman",
    "kernscribe.transcription.decoding.scales": "kernscribe.features.scales",
    "model.acoustic": "model.layers.acoustic",
    "model.bases": "model.systems.bases",
    "model.checkpoints": "model.training.checkpoints",
    "model.encoder": "model.layers.encoder",
    "model.evaluation.played": "model.evaluation.decoded",
    "model.papers": "model.evaluation.papers",
    "model.row_ctc": "model.losses.row_ctc",
    "model.symbol_ctc": "model.losses.symbol_ctc",
    "model.tuning": "model.evaluation.tuning",
}
"""Each old path, and the modules that hold its names now. A package takes its modules along."""


def _new_paths(name: str) -> list[str]:
    """Return the modules that replace the module `name`, or none if it never moved."""
    if name in MOVED:
        return MOVED[name].split()
    package, _, module = name.rpartition(".")
    paths = [f"{path}.{module}" for path in _new_paths(package)] if package else []
    return [path for path in paths if _exists(path)]


def _exists(name: str) -> bool:
    try:
        return importlib.util.find_spec(name) is not None
    except ModuleNotFoundError:  # Its parent is a plain module, not a package.
        return False


class MovedModuleFinder(MetaPathFinder, Loader):
    """Import an old path as an empty module that looks each name up at its new place."""

    def find_spec(self, fullname: str, *_: object, **__: object) -> ModuleSpec | None:
        return ModuleSpec(fullname, self, is_package=True) if _new_paths(fullname) else None

    def exec_module(self, module: ModuleType) -> None:
        paths = _new_paths(module.__name__)
        # The warnings module skips importlib's frames, so this names the importing line.
        message = f"{module.__name__} has moved to {' and '.join(paths)}"
        warnings.warn(message, DeprecationWarning, stacklevel=2)
        sources = [importlib.import_module(path) for path in (*paths, "kernscribe")]

        def look_up(name: str) -> object:
            if name == "__all__":
                return [name for source in sources for name in dir(source) if name[0] != "_"]
            for source in sources:
                if hasattr(source, name) and not name.startswith("__"):
                    return getattr(source, name)
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        vars(module)["__getattr__"] = look_up
