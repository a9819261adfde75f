"""The published figures that the report sets beside a run's own."""

from typing import NamedTuple


class Paper(NamedTuple):
    name: str
    wer: float | None
    cer: float | None
    ser: float | None
    mv2h: float | None
    differences: str


_OVERLAP = (
    "Not comparable: its test fragments very likely share bars with those of training. "
    "We infer that from the sizes of its splits, and have not seen their lists."
)
PAPERS = (
    Paper(
        "Román et al. 2019, quartets",
        21.02,
        13.53,
        None,
        None,
        "Comparable on the corpus quartets_2019, which is its test. It had 100 epochs on a GPU.",
    ),
    Paper(
        "Román et al. 2019, chorales",
        30.96,
        18.10,
        None,
        None,
        "Roughly comparable on whole chorales. Another edition, split by file; a GPU.",
    ),
    Paper("Alfaro-Contreras et al. 2024, quartets", 15.3, None, None, None, _OVERLAP),
    Paper("HookKern 2026, quartets", 4.98, None, None, None, _OVERLAP),
    Paper("Hidalgo-Centeno et al., MIREX 2026, quartets", 2.86, 2.76, None, None, _OVERLAP),
    Paper(
        "Cummins et al., MIREX 2026, unseen composers",
        37.22,
        40.21,
        None,
        None,
        "Like the corpus unseen_quartets, but other fragments, and scored with headers and beams.",
    ),
    Paper(
        "TUTTI 2026, quartets",
        None,
        None,
        None,
        95.6,
        "Not comparable: another test. 89 M parameters; 8 GPUs for about 6 days.",
    ),
)
"""Some of these papers call a rate over whole words SER. It is listed here as WER."""


class NotePaper(NamedTuple):
    name: str
    data: str
    scores: dict[str, float]


_MUSICNET = "10 MusicNet recordings"
NOTE_PAPERS = {
    "onsets_frames": NotePaper(
        "Yuan, Kong and Guo",
        "a quarter of MAESTRO's recordings",
        {
            "note_f1": 0.898,
            "offset_f1": 0.708,
            "velocity_f1": 0.872,
            "offset_velocity_f1": 0.693,
            "frame_f1": 0.870,
        },
    ),
    "pitch_ctc": NotePaper("Olshausen and Kastrati", _MUSICNET, {"token_f1": 0.723, "ter": 0.614}),
    "event_seq2seq": NotePaper(
        "Olshausen and Kastrati", _MUSICNET, {"token_f1": 0.25, "note_f1": 0.03}
    ),
}
"""The paper that each system of timed notes follows."""
SPEECH_PAPERS = {"onsets_frames": NotePaper("Yuan, Kong and Guo", "TIMIT", {"per": 0.9})}
"""The same on speech. Their phone error rate is given only roughly."""
