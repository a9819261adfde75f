"""Gather notes into chords, and overlapping events into layers."""

from kernscribe.io.conversion.measures import MAX_LAYERS, Timed
from kernscribe.score import Event, Note


def add_to_chord(chord: Event, other: Event) -> Event:
    """Return one event with the notes and signs of both. A unison becomes a single note."""
    notes: dict[int, Note] = {}
    for note in (*chord.notes, *other.notes):
        first = notes.get(note.pitch.midi, note)
        notes[note.pitch.midi] = first._replace(
            tied_in=first.tied_in or note.tied_in, tied_out=first.tied_out or note.tied_out
        )
    return chord._replace(
        notes=tuple(sorted(notes.values())),
        fermata=chord.fermata or other.fermata,
        articulation=united(chord.articulation, other.articulation),
        ornaments=united(chord.ornaments, other.ornaments),
    )


def united(signs: str, more: str) -> str:
    """Return each ``**kern`` sign of both strings once."""
    return "".join(dict.fromkeys(signs + more))


def separate_overlaps(events: list[Timed]) -> list[list[Timed]]:
    """Deal a voice's events into as few layers as hold them, or stop at one past `MAX_LAYERS`."""
    layers: list[list[Timed]] = []
    for timed in sorted(events, key=lambda timed: timed.start):
        for layer in layers:
            if layer[-1].end <= timed.start:
                layer.append(timed)
                break
        else:
            layers.append([timed])
            if len(layers) > MAX_LAYERS:
                break
    return layers
