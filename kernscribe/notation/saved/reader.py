"""Read a saved transcription, and refuse one that is damaged or is of a later version."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from kernscribe.errors import KernscribeError, ScoreError
from kernscribe.instruments import Instrument
from kernscribe.io.inputs import open_input
from kernscribe.io.text import bytes_to_text
from kernscribe.notation.barlines import FINEST
from kernscribe.notation.document import (
    ChosenValues,
    Document,
    ScorePart,
    SoundedNote,
    WrittenNote,
    in_order,
)
from kernscribe.notation.document.beat_map import Barline, BeatMap, Fermata, MappedBar, bar_ticks
from kernscribe.notation.document.voicing import without_clashes
from kernscribe.notation.options import Options
from kernscribe.notation.saved import FORMAT, MAX_SAVED_BYTES, VERSION, schema
from kernscribe.pitch import Interval, Key

_MOST_STAFF_BARS = 5_000_000
"""A file is refused if its staves' bars, or the bars through which its notes are tied, are more."""


def read_document(path: Path) -> Document:
    """Read a file or a pipe.

    Raises:
        ScoreError: It is unreadable, past a limit, damaged, or of a later version.
    """
    with open_input(path) as source:
        data = source.read(MAX_SAVED_BYTES)
    if len(data) > MAX_SAVED_BYTES:
        raise ScoreError(str(path), 0, f"is larger than the limit of {MAX_SAVED_BYTES // 2**20} MB")
    return json_to_document(bytes_to_text(data), str(path))


def json_to_document(text: str, source: str) -> Document:
    """Read a file's text as `read_document` does. `source` names it."""
    values = _parsed(text, source)
    try:
        document = _document(schema.ADAPTER.validate_python(values), source)
    except ValidationError as error:
        first = error.errors(include_url=False, include_input=False)[0]
        cause = first["msg"].removeprefix("Value error, ")
        raise _damaged(source, _path(first["loc"]), cause[0].lower() + cause[1:]) from None
    except KernscribeError as error:
        raise _damaged(source, "options", str(error)) from None
    for place, cause in _faults(document):
        raise _damaged(source, place, cause)
    return _with_notes_in_order(document)


def _parsed(text: str, source: str) -> dict[str, Any]:
    try:
        values = json.loads(text, parse_constant=str, parse_float=_finite)
    except json.JSONDecodeError as error:
        if FORMAT not in text[:200]:
            raise ScoreError(
                source, 0, "is empty" if not text.strip() else "is not a saved transcription"
            ) from None
        is_cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "it stops short" if is_cut else f"{error.msg.lower()} at column {error.colno}"
        raise ScoreError(source, error.lineno, f"is damaged: {cause}") from None
    except (RecursionError, ValueError):
        raise ScoreError(
            source, 0, "is damaged: a value is too long or too deeply nested"
        ) from None
    if not isinstance(values, dict) or values.get("format") != FORMAT:
        raise ScoreError(source, 0, "is not a saved transcription")
    if type(version := values.get("version")) is not int or version < 1:
        raise _damaged(source, "version", "it must be a whole number from 1")
    if version > VERSION:
        raise ScoreError(source, 0, f"has format version {version}; upgrade kernscribe to read it")
    return values


def _finite(text: str) -> float | str:
    """A number that is too large stays text, which the schema then refuses."""
    return value if abs(value := float(text)) < 1e300 else text


def _damaged(source: str, place: str, cause: str) -> ScoreError:
    return ScoreError(source, 0, f"is damaged at {place}: {cause}")


def _path(steps: Sequence[int | str]) -> str:
    """Return a place in the file, such as ``notes[12].pitch``."""
    own = (
        s
        for s in steps
        if isinstance(s, int) or (s.isidentifier() and s not in ("int", "float", "none"))
    )
    return (
        "".join(f"[{s}]" if isinstance(s, int) else f".{s[:40]}" for s in own).lstrip(".")
        or "its top"
    )


def _document(file: schema.File, source: str) -> Document:
    beat_map = file["beat_map"]
    return Document(
        parts=tuple(map(_player, file["parts"])),
        notes=tuple(map(_note, file["notes"])),
        beat_map=BeatMap(
            bars=tuple(
                MappedBar(b["meter"], b.get("barline", Barline.FOUND)) for b in beat_map["bars"]
            ),
            times=beat_map["times"],
            tempos=beat_map["tempos"],
            start=beat_map["start"],
            stop=beat_map["stop"],
            fermatas=tuple(Fermata(*each) for each in beat_map["fermatas"]),
        ),
        keys=tuple((k["place"], Key(k["sharps"], k["tonic"], k["minor"])) for k in file["keys"]),
        pedal_marks=file["pedal_marks"],
        chosen_values=tuple(
            ChosenValues(d["part"], d["place"], d["values"]) for d in file["chosen_values"]
        ),
        options=Options(**file["options"]),
        origin=file["origin"],
        is_heard=file["is_heard"],
        has_velocities=file["has_velocities"],
        keeps_meters=file["keeps_meters"],
        keeps_keys=file["keeps_keys"],
        next_id=file["next_id"],
        edits=file["edits"],
        source=source,
    )


def _player(part: schema.Part) -> ScorePart:
    instrument = None
    if own := part["instrument"]:
        fields: dict[str, Any] = {**own, "transposition": Interval(*own["transposition"])}
        instrument = Instrument(**fields)
    return ScorePart(instrument, part["name"], part["pedal"], part["dynamics"])


def _note(note: schema.Note) -> WrittenNote:
    played = tuple(SoundedNote(**sound) for sound in note["played"])
    onset, offset = note.get("seconds", played[0][1:3])
    return WrittenNote(
        id=note["id"],
        part=note.get("part", 0),
        onset=onset,
        offset=offset,
        pitch=note["pitch"],
        played=played,
        signs=note.get("signs", ""),
        graces=tuple(note.get("graces", ())),
        is_ornamented=note.get("is_ornamented", False),
        tick=note["place"],
        end=note["place"] + note["length"],
        staff=note.get("staff", 0),
        voice=note.get("voice", 0),
        fixed=frozenset(note.get("fixed", ())),
    )


def _with_notes_in_order(document: Document) -> Document:
    """A file that was edited by hand may have its notes in any order, and in voices that clash."""
    return replace(document, notes=in_order(without_clashes(document.notes)))


def _faults(document: Document) -> Iterator[tuple[str, str]]:
    """Yield the place and the cause of each way in which the file's values do not agree."""
    beat_map, edges = document.beat_map, document.beat_map.edges
    stop = edges[-1] if beat_map.stop is None else beat_map.stop
    if not 0 <= beat_map.start < edges[1] or beat_map.start % FINEST:
        yield "beat_map.start", "it must lie in the first bar"
    if not max(edges[-2], beat_map.start) < stop <= edges[-1] or stop % FINEST:
        yield "beat_map.stop", "it must lie in the last bar"
    changes = {
        "beat_map.times": beat_map.times,
        "beat_map.tempos": beat_map.tempos,
        "keys": document.keys,
    }
    for place, own in (
        changes | {f"parts[{n}].dynamics": p.dynamics for n, p in enumerate(document.parts)}
    ).items():
        if any(a[0] >= b[0] for a, b in pairwise(own)):
            yield place, "its places must rise"
    if any(a[1] > b[1] for a, b in pairwise(beat_map.times)):
        yield "beat_map.times", "its seconds must not fall"
    if [down for _, down in document.pedal_marks] != [True, False] * (
        len(document.pedal_marks) // 2
    ):
        yield "pedal_marks", "each pressing needs its release"
    for index, chosen in enumerate(document.chosen_values):
        if any(value <= 0 or value % FINEST for value in chosen.values):
            yield f"chosen_values[{index}].values", "each must be a note value"
    for index, part in enumerate(document.parts):
        semitones, fifths = part.instrument.transposition if part.instrument else (0, 0)
        if (7 * fifths - semitones) % 12:
            yield f"parts[{index}].instrument.transposition", "it is not an interval"
    for index, (_, key) in enumerate(document.keys):
        if key.tonic not in (None, key.sharps + 3 * key.minor):
            yield f"keys[{index}].tonic", "it is not that of the signature and the mode"
    ids: set[int] = set()
    for index, note in enumerate(document.notes):
        own_ids = [sound.id for sound in note.played]
        if note.id not in own_ids or not ids.isdisjoint(own_ids) or len({*own_ids}) < len(own_ids):
            yield (
                f"notes[{index}].id",
                "it must be the id of one of its sounds, and no id is used twice",
            )
        ids.update(own_ids)
        if note.part >= len(document.parts) or note.staff >= document.parts[note.part].staves:
            yield f"notes[{index}]", "there is no such part or staff"
        if (
            not beat_map.start <= note.tick < note.end <= stop
            or note.tick % FINEST
            or note.end % FINEST
        ):
            yield f"notes[{index}]", "it must have a note value, and lie within the bars"
        if any(each.offset <= each.onset for each in note.played) or note.offset <= note.onset:
            yield f"notes[{index}].played", "a sound must end after it starts"
    if max(ids) >= document.next_id:
        yield "next_id", "it must be above every id"
    tied = sum(note.end - note.tick for note in document.notes) // min(
        bar_ticks(b.meter) for b in beat_map.bars
    )
    if max(tied // 16, len(beat_map.bars) * len(document.parts)) > _MOST_STAFF_BARS:
        yield "beat_map.bars", f"the staves have more than the limit of {_MOST_STAFF_BARS:,} bars"
