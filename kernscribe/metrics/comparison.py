"""Every metric for one pair of scores."""

from dataclasses import dataclass

from kernscribe.io.kern.labels import score_to_label
from kernscribe.metrics.kinds import count_kinds
from kernscribe.metrics.mv2h import Mv2h, mv2h_aligned, mv2h_unaligned, score_to_piece
from kernscribe.metrics.rates import UNITS, Errors, count_errors
from kernscribe.score import Score


@dataclass(frozen=True)
class Comparison:
    """How far an estimated score is from its reference.

    Attributes:
        rates: The edits and the reference's length for ``wer``, ``cer``, ``ser``, ``wer_notes``
            and ``ler``. The ``percent`` of each is its error rate.
        kinds: The number of word errors of each kind, such as ``pitch`` or ``duration``. They add
            up to the edits of ``wer``.
        mv2h: MV2H after the estimate's time is warped onto the reference's, which is the mode that
            published systems report. Each of its five parts is from 0 to 1.
        mv2h_aligned: MV2H with both scores at their own tempos.
    """

    rates: dict[str, Errors]
    kinds: dict[str, int]
    mv2h: Mv2h
    mv2h_aligned: Mv2h


def compare(reference: Score, estimate: Score, *, estimate_label: str | None = None) -> Comparison:
    """Compare two scores by error rates, kinds of error and MV2H.

    Args:
        reference: The correct score.
        estimate: The score to judge, such as a transcription.
        estimate_label: A model's output before it was repaired into `estimate`. If it is given, the
            error rates and kinds judge this text, and MV2H still judges `estimate`.

    Raises:
        KernscribeError: The scores are too long to align.
    """
    return Reference(reference).compare(estimate, estimate_label)


class Reference:
    """A correct score, prepared once for any number of comparisons, and its label if that is
    not the usual one."""

    def __init__(self, score: Score, label: str | None = None) -> None:
        self._label, self._piece = label or score_to_label(score), score_to_piece(score)

    def compare(self, estimate: Score, estimate_label: str | None = None) -> Comparison:
        """Return what the function `compare` does."""
        labels = self._label, score_to_label(estimate) if estimate_label is None else estimate_label
        pieces = self._piece, score_to_piece(estimate)
        unaligned = mv2h_unaligned(*pieces)  # First, because it refuses scores that are too long.
        rates = {metric: count_errors(*labels, metric) for metric in UNITS}
        return Comparison(rates, count_kinds(*labels), unaligned, mv2h_aligned(*pieces))
