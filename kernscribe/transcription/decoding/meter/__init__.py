"""A decoder that knows meter: a beam search over row tokens, under the rules of notation.

1. `candidates` pools the frames into possible rows, each with a time.
2. `whole_bars` chooses the meter and the tempo, if the sample is known to hold a few whole bars.
3. `evidence` tabulates the network's scores for the rows.
4. `search` gives each row it keeps a place in a bar, while a Kalman filter tracks the tempo.
5. `notation` writes the score. Durations are differences of places, so the voices always add up.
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
from kernscribe.transcription.decoding.meter.whole_bars import Span, choose_reading
from kernscribe.transcription.decoding.options import DecodeOptions


def decode_rows(
    tokeniser: Tokeniser,
    log_probs: LogProbs,
    frame_rate: float,
    options: DecodeOptions,
    hints: Hints,
    progress: Progress,
    span: Span | None = None,
) -> Score:
    """Return a valid score, whatever `log_probs` holds."""
    candidates, reading = find_candidates(log_probs, frame_rate), None
    if span and options.whole_bars:
        counts = range(options.whole_bars[0], options.whole_bars[1] + 1)
        reading = choose_reading(tokeniser, candidates, span, counts, hints)
    evidence = Evidence(tokeniser, candidates, options, hints, reading)
    return path_to_score(search(evidence, options, progress), evidence, hints, options.key_weight)
