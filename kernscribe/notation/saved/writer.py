"""Write a document as JSON, with a line for each note, bar and time."""

import json
from dataclasses import asdict
from typing import Any

from kernscribe.notation.barlines import ticks_to_quarters
from kernscribe.notation.document import Document, ScorePart, SoundedNote, WrittenNote
from kernscribe.notation.document.beat_map import Barline, BeatMap
from kernscribe.notation.saved import FORMAT, VERSION

_LISTS = ("parts", "notes", "edits", "bars", "times", "chosen_values")
"""Each item of these lists has a line of its own."""


def document_to_json(document: Document) -> str:
    return (
        _laid_out(
            {
                "format": FORMAT,
                "version": VERSION,
                "options": document.options.given(),
                "edits": document.edits,
                "origin": document.origin,
                "is_heard": document.is_heard,
                "has_velocities": document.has_velocities,
                "keeps_meters": document.keeps_meters,
                "keeps_keys": document.keeps_keys,
                "next_id": document.next_id,
                "parts": [_part(part) for part in document.parts],
                "keys": [{"place": _place(tick), **key._asdict()} for tick, key in document.keys],
                "pedal_marks": [(_place(tick), is_down) for tick, is_down in document.pedal_marks],
                "chosen_values": [
                    {"part": part, "place": _place(tick), "values": list(map(_place, values))}
                    for part, tick, values in document.chosen_values
                ],
                "beat_map": _beat_map(document.beat_map),
                "notes": [_note(note) for note in document.notes],
            }
        )
        + "\n"
    )


def _place(ticks: int) -> str:
    return str(ticks_to_quarters(ticks))


def _part(part: ScorePart) -> dict[str, Any]:
    return {
        "instrument": part.instrument and asdict(part.instrument),
        "name": part.name,
        "dynamics": [(_place(tick), level) for tick, level in part.dynamics],
        "pedal": part.pedal,
    }


def _beat_map(beat_map: BeatMap) -> dict[str, Any]:
    return {
        "start": _place(beat_map.start),
        "stop": beat_map.stop and _place(beat_map.stop),
        "tempos": [(_place(tick), tempo) for tick, tempo in beat_map.tempos],
        "fermatas": [(_place(tick), part) for tick, part in beat_map.fermatas],
        "bars": [
            {"meter": str(meter)} | ({} if barline is Barline.FOUND else {"barline": barline})
            for meter, barline in beat_map.bars
        ],
        "times": [(_place(tick), second) for tick, second in beat_map.times],
    }


def _sound(sound: SoundedNote) -> dict[str, Any]:
    return {name: v for name, v in sound._asdict().items() if v or name not in ("cents", "drift")}


def _note(note: WrittenNote) -> dict[str, Any]:
    """What is usual is left out: the first part, staff and voice, and a plain note's own times."""
    is_plain = (note.onset, note.offset) == note.played[0][1:3]
    unusual = {
        "part": note.part,
        "staff": note.staff,
        "voice": note.voice,
        "fixed": sorted(note.fixed),
        "signs": note.signs,
        "graces": [grace.name for grace in note.graces],
        "is_ornamented": note.is_ornamented,
        "seconds": None if is_plain else (note.onset, note.offset),
    }
    return {
        "id": note.id,
        "pitch": note.pitch.name,
        "place": _place(note.tick),
        "length": _place(note.end - note.tick),
        **{name: value for name, value in unusual.items() if value},
        "played": list(map(_sound, note.played)),
    }


def _laid_out(section: dict[str, Any], indent: str = "") -> str:
    lines = []
    for name, value in section.items():
        if name == "beat_map":
            text = _laid_out(value, " ")
        elif name in _LISTS and value:
            items = ",\n".join(f"{indent}  {_plain(item)}" for item in value)
            text = f"[\n{items}\n{indent} ]"
        else:
            text = _plain(value)
        lines.append(f'{indent} "{name}": {text}')
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


_plain = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
