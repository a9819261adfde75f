"""Write each part's timed notes as a score, with a ``notator`` network.

1. `evidence` runs the network twice: to choose the scale of the note values, and then at that.
2. `search` gives each row of onsets a place, while a Kalman filter tracks the tempo.
3. `barring` chooses the meters and the barlines.
4. `notation` gives each note a length and a spelling, and writes the bars.

Only the notes are read, and never the length of the audio.
"""

from collections.abc import Sequence

from kernscribe.io.progress import QUIET, Progress
from kernscribe.notation.hints import Hints
from kernscribe.score import Score
from kernscribe.tokenisers.timed.onsets import HeardNote, Onsets
from kernscribe.tokenisers.timed.tokeniser import Tokeniser
from kernscribe.transcription.decoding.notator.barring import find_bars
from kernscribe.transcription.decoding.notator.evidence import Network, gather_evidence
from kernscribe.transcription.decoding.notator.notation import path_to_score, silent_score
from kernscribe.transcription.decoding.notator.search import find_places
from kernscribe.transcription.decoding.options import DecodeOptions


def write_parts(
    parts: Sequence[Sequence[HeardNote]],
    tokeniser: Tokeniser,
    network: Network,
    options: DecodeOptions,
    hints: Hints,
    progress: Progress = QUIET,
) -> Score:
    """Return a valid score of any notes, with a voice for each of the tokeniser's parts."""
    if not any(parts):
        return silent_score(len(parts), hints)
    evidence = gather_evidence(Onsets.of_parts(parts), tokeniser, network, hints.tempo)
    path = find_bars(find_places(evidence, options, progress), evidence, hints)
    return path_to_score(path, evidence, hints)
