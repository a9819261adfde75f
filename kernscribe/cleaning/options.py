"""What cleaning keeps."""

from dataclasses import dataclass
from typing import Literal

Repeats = Literal["skip", "play", "written"]


@dataclass(frozen=True, kw_only=True)
class CleanOptions:
    """The defaults are the reductions of Román et al. (2019).

    Attributes:
        repeats: ``skip`` plays each section once and leaves first endings out, ``play`` unfolds
            the repeats, and ``written`` keeps every bar once, as on the page.
        keep_chords: Keep whole chords, not just their lowest note.
        keep_split_spines: Keep every layer of a split spine, not just the first that has notes.
        keep_grace_notes: Keep grace notes.
        keep_ornaments: Keep trills, mordents and turns.
        trim_pickup: Remove the rests that pad a pickup to a full bar.
        share_fermatas: Give a fermata to every voice that ends together with one that has it.
            Many editions print it over the top voice alone.
        written_pitch: The notes under ``*ITr`` are at written pitch, against Humdrum's rule, and
            must be moved to concert pitch.
    """

    repeats: Repeats = "skip"
    keep_chords: bool = False
    keep_split_spines: bool = False
    keep_grace_notes: bool = False
    keep_ornaments: bool = False
    trim_pickup: bool = True
    share_fermatas: bool = False
    written_pitch: bool = False


KEEP_ALL = CleanOptions(
    repeats="written",
    keep_chords=True,
    keep_split_spines=True,
    keep_grace_notes=True,
    keep_ornaments=True,
    trim_pickup=False,
)
