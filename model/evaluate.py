"""Stage ``evaluate``: metrics on the held-out splits, and each prediction beside its reference."""

from kernscribe.io.process import run_stage
from kernscribe.project.params import Params
from kernscribe.project.storage.layout import MODEL, RESULTS
from kernscribe.transcription.decoding import DecodeOptions
from model.evaluation.held_out import load_model
from model.evaluation.results import write_results


def main() -> None:
    params = Params()
    writes_scores = not load_model(MODEL).is_note_level
    options = params.of_system("decoding", DecodeOptions) if writes_scores else None
    write_results(MODEL, RESULTS, params, options)


if __name__ == "__main__":
    run_stage("model.evaluate")
