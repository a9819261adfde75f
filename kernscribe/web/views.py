"""What the page is sent of a piece under some corrections: its score, alternatives and files."""

import re
from dataclasses import replace
from typing import Any

from kernscribe import Score, engrave
from kernscribe.web.corrections import RHYTHM, Corrections, corrections_to_command, rhythm_moves
from kernscribe.web.notices import gathering
from kernscribe.web.piece import Piece

FORMATS = {
    "pdf": ("PDF", "To print or share"),
    "musicxml": ("MusicXML", "To edit in MuseScore, Sibelius or Dorico"),
    "mxl": ("Compressed MusicXML", "The same, in a smaller file"),
    "mid": ("MIDI", "For a sequencer, in step with the recording"),
    "svg": ("SVG", "One tall picture"),
    "ly": ("LilyPond", "Source for the LilyPond engraver"),
    "krn": ("Humdrum **kern", "For analysis"),
    "kernscribe": ("Transcription", "To correct further with kernscribe notate"),
}
"""Each extension that can be downloaded, with its format's name and use."""

_ALTERNATIVES = 5
"""The page offers at most this many alternatives."""
_OPENING_BARS = 4
"""An alternative is shown by this many bars."""
_UNSAFE_IN_NAME = re.compile(r'[<>:"/\\|?*%\x00-\x1f\x7f\u202a-\u202e\u2066-\u2069]')
"""Some system forbids these characters in a file's name, or they reverse how it is shown."""
_LONGEST_STEM = 200
"""A download's name has at most this many bytes before its extension."""


def score_view(piece: Piece, corrections: Corrections, width: int) -> dict[str, Any]:
    """Return the engraved score with all that the page's controls and its player need."""
    transcription, analysis, notices = piece.notate(corrections)
    score = transcription.score
    with gathering() as own:
        engraving = engrave(score, width=width)
    verb, downloads = "transcribe" if piece.is_recording else "notate", {}
    for extension in FORMATS:
        name = download_name(piece, score, extension)
        command = corrections_to_command(verb, piece.name, name, corrections)
        downloads[extension] = {"name": name, "command": command}
    key, names = score.bars[0].key, dict.fromkeys(each.name for each in score.instruments)
    return {
        "pages": engraving.pages,
        "times": {name: [round(t, 3) for t in span] for name, span in engraving.times.items()},
        "notes": [[round(n.onset, 3), round(n.offset, 3), n.midi] for n in engraving.notes],
        "title": score.reference("OTL"),
        "bars": len(score.bars),
        "sharps": key.sharps,
        "minor": key.minor,
        "instruments": list(names)[::-1],
        "tuning": analysis.tuning,
        **_rhythm(score),
        "moves": rhythm_moves(score, corrections),
        "downloads": downloads,
        "warnings": notices + own,
    }


def alternatives_view(piece: Piece, corrections: Corrections) -> list[dict[str, Any]]:
    """Return each alternative's opening bars, and the rhythm's corrections that choose it."""
    with gathering():
        return [
            {
                "svg": engrave(_opening(each.score)).pages[0],
                **_rhythm(each.score),
                "corrections": {
                    name: str(value) if name == "pickup" else value
                    for name, value in each.options.items()
                    if name in RHYTHM
                },
            }
            for each in piece.alternatives(_ALTERNATIVES, corrections)
        ]


def download(piece: Piece, corrections: Corrections, extension: str) -> tuple[str, bytes]:
    """Return the name and the bytes of a score's file."""
    made, _, _ = piece.notate(corrections)
    with gathering():
        return download_name(piece, made.score, extension), made.to_bytes(extension)


def download_name(piece: Piece, score: Score, extension: str) -> str:
    """Return the title as a name that any system allows, and that is not the upload's own."""
    stem = _UNSAFE_IN_NAME.sub("_", score.reference("OTL")).encode()[:_LONGEST_STEM]
    name = stem.decode(errors="ignore").strip(" .-") or "score"
    is_taken = f"{name}.{extension}".casefold() == piece.name.casefold()
    return f"{name}{' score' * is_taken}.{extension}"


def _opening(score: Score) -> Score:
    """The parts' names would take the room of a bar, so they are made blank."""
    names = (" ",) * score.voice_count
    return replace(score.excerpt(0, _OPENING_BARS), references=(), voice_names=names)


def _rhythm(score: Score) -> dict[str, object]:
    meter, tempo = str(score.opening_meter), score.tempos[0]
    return {"meter": meter, "tempo": tempo, "pickup": str(score.pickup)}
