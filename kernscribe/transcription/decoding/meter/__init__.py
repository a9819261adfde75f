"""A decoder that knows meter: a beam search over row tokens, under the rules of notation.

1. `candidates` pools the frames into possible rows, each with a time.
2. `evidence` tabulates the network's scores for them.
3. `search` gives each row it keeps a place in a bar, while `kalman` tracks the tempo.
4. `notation` writes the score. Durations are differences of places, so the voices always add up.
"""

from kernscribe.io.progress import Progress
from kernscribe.notation.hints import Hints
from kernscribe.score import Score
from kernscribe.tokenisers import LogProbs
from kernscribe.tokenisers.scores.rows import Tokeniser
from kernscribe.transcription.decoding.meter.candidates import find_candidates
from kernscribe.transcription.decoding.meter.evidence import Evidence
from kernscribe.transcription.decoding.meter.notation import path_to_score
from kernscribe.transcription.decoding.meter.search import search
from kernscribe.transcription.decoding.options import DecodeOptions


def decode_rows(
    tokeniser: Tokeniser,
    log_probs: LogProbs,
    frame_rate: float,
    options: DecodeOptions,
    hints: Hints,
    progress: Progress,
) -> Score:
    """Return a valid score, whatever `log_probs` holds."""
    evidence = Evidence(tokeniser, find_candidates(log_probs, frame_rate), options, hints)
    return path_to_score(search(evidence, options, progress), evidence, hints)
