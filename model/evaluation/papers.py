"""The published figures that the report sets beside a run's own."""

from typing import NamedTuple


class Paper(NamedTuple):
    name: str
    wer: float | None
    cer: float | None
    ser: float | None
    mv2h: float | None
    differences: str


PAPERS = (
    Paper(
        "Román et al. 2019, chorales",
        30.96,
        18.10,
        None,
        None,
        "whole chorales; split by file; a GPU",
    ),
    Paper(
        "Román et al. 2019, quartets",
        21.02,
        13.53,
        None,
        None,
        "split by file; 100 epochs on a GPU",
    ),
    Paper(
        "Alfaro-Contreras et al. 2024, quartets",
        None,
        None,
        15.3,
        None,
        "SER over whole words, like our WER; a GPU",
    ),
    Paper(
        "HookKern 2026, quartets",
        None,
        None,
        4.98,
        None,
        "SER over whole words; a pre-trained encoder; a GPU",
    ),
    Paper(
        "TUTTI 2026, quartets", None, None, None, 95.6, "89 M parameters; 8 GPUs for about 6 days"
    ),
)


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
