"""MV2H (McLeod and Steedman 2018): the mean of multi-pitch, voice, meter, value and harmony scores.

*Aligned* mode takes both pieces' times as they are. *Unaligned* mode first warps the estimate's
time onto the reference's (McLeod 2019), and is the one that published systems report.
"""

from kernscribe.metrics.mv2h.alignment import mv2h_unaligned
from kernscribe.metrics.mv2h.parts import Mv2h, mv2h_aligned
from kernscribe.metrics.mv2h.piece import Piece, score_to_piece, text_to_piece

__all__ = ["Mv2h", "Piece", "mv2h_aligned", "mv2h_unaligned", "score_to_piece", "text_to_piece"]
