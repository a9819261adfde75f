"""Read MusicXML as ``**kern`` at concert pitch, with a finding for whatever that cannot hold."""

import re
from dataclasses import replace
from itertools import pairwise
from xml.etree.ElementTree import Element

from kernscribe.errors import ScoreError
from kernscribe.io.conversion.kern import Converted, movement_to_kern
from kernscribe.io.conversion.measures import PART_TOO_SHORT, Measure, Movement, Staff, check_size
from kernscribe.io.conversion.polymeter import fit_meters
from kernscribe.io.musicxml.directions import read_signs
from kernscribe.io.musicxml.document import MAX_XML_BYTES, MUSICXML_SUFFIXES, musicxml_to_tree
from kernscribe.io.musicxml.movements import measure_number, movement_starts
from kernscribe.io.musicxml.part import PartReader
from kernscribe.io.musicxml.staves import PartLayout
from kernscribe.io.text import plain_words
from kernscribe.score import ZERO, Marking

__all__ = ["MAX_XML_BYTES", "MUSICXML_SUFFIXES", "musicxml_to_tree", "read_musicxml"]

_REFERENCES = {
    "COM": "identification/creator[@type='composer']",
    "LYR": "identification/creator[@type='lyricist']",
    "LAR": "identification/creator[@type='arranger']",
    "TRN": "identification/creator[@type='translator']",
    "OTL": "work/work-title",
    "ONM": "work/work-number",
    "OMV": "movement-number",
    "YEC": "identification/rights",
}
"""Where each of Humdrum's reference records is found."""
_FILE_NAME = re.compile(r"\.(mxl|xml|musicxml)$", re.I)


def read_musicxml(data: bytes, source: str, *, split: bool = True) -> list[Converted]:
    """Return each movement of a plain or compressed MusicXML file.

    Args:
        data: The file's bytes.
        source: The file's name in messages.
        split: Whether to look for movements. Otherwise the whole file is one score.
    """
    root = musicxml_to_tree(data, source)
    parts = [(part, name) for part, name in _named_parts(root) if part.find("measure") is not None]
    if not parts:
        raise ScoreError(source, 0, "has no notes")
    columns = [part.findall("measure") for part, _ in parts]
    count = max(map(len, columns))
    check_size(len(parts), count, source)
    layouts = [PartLayout(part, name) for part, name in parts]
    check_size(sum(layout.staff_count for layout in layouts), count, source)
    rows = [[column[index] for column in columns if index < len(column)] for index in range(count)]
    measures = _read_measures(columns, layouts, rows)
    names = [
        "" if staff < layout.staff_count - 1 else name  # Humdrum names a part's lowest staff.
        for layout, (_, name) in zip(layouts, parts, strict=True)
        for staff in range(layout.staff_count)
        if staff not in layout.left_out
    ]
    starts = movement_starts(rows) if split else [0]
    movements = []
    for position, (start, stop) in enumerate(pairwise([*starts, count]), 1):
        first = measures[start]
        first.remarks += [remark for layout in layouts for remark in layout.left_out.values()]
        references, title = _titles(root, position if len(starts) > 1 else None)
        first.markings = [Marking(words=title, heading=True)] * bool(title) + first.markings
        _trim_closing_gap(measures[stop - 1])
        movement = Movement(measures[start:stop], names or [""], references)
        movements.append(movement_to_kern(movement, source))
    return movements


def _named_parts(root: Element) -> list[tuple[Element, str]]:
    """Return the parts from the top down, which is the order of the ``<part-list>``."""
    listed = {each.get("id"): each for each in root.iter("score-part")}
    places = {name: place for place, name in enumerate(listed)}
    named = []
    for part in sorted(root.findall("part"), key=lambda p: places.get(p.get("id"), len(places))):
        entry = listed.get(part.get("id"), part)
        name = plain_words(entry.findtext("part-name") or "")
        named.append((part, name or plain_words(entry.findtext(".//instrument-name") or "")))
    return named


def _read_measures(
    columns: list[list[Element]], layouts: list[PartLayout], rows: list[list[Element]]
) -> list[Measure]:
    """Read the parts side by side. `columns` holds their measures by part, and `rows` by time."""
    readers = [PartReader(layout) for layout in layouts]
    measures: list[Measure] = []
    carried: list[Marking] = []
    for index, (row, signs) in enumerate(zip(rows, read_signs(rows), strict=True)):
        parts = [
            reader.read(column[index] if index < len(column) else Element("measure"))
            for reader, column in zip(readers, columns, strict=True)
        ]
        number = measure_number(row[0])
        if number is None:  # The second half of a divided bar shares the number of the first.
            number = measures[-1].number + (row[0].get("implicit") != "yes") if measures else 0
        measure = replace(_stacked(parts, readers), number=number, signs=signs)
        fit_meters(measure)
        if any(index == len(column) for column in columns):
            measure.remarks.append(PART_TOO_SHORT)
        # Words and tempos at the very end of a measure belong to the next.
        end, markings = measure.length, measure.markings
        measure.markings = carried + [m for m in markings if not 0 < end <= m.offset]
        carried = [m._replace(offset=ZERO) for m in markings if 0 < end <= m.offset]
        measures.append(measure)
    return measures


def _stacked(parts: list[Measure], readers: list[PartReader]) -> Measure:
    """Join one measure of every part. The lowest part at concert pitch gives the signatures."""
    pairs = list(zip(parts, readers, strict=True))
    staves = [
        staff
        for part, reader in pairs
        for index, staff in enumerate(part.staves)
        if index not in reader.layout.left_out
    ]
    lowest_first = pairs[::-1]
    ranked = sorted(
        lowest_first,
        key=lambda pair: (
            len(pair[1].layout.left_out) == len(pair[0].staves),
            pair[1].is_transposing,
        ),
    )
    keys = [part.key for part, _ in ranked]
    modal = (key for key in keys if key.sharps == keys[0].sharps and key.tonic is not None)
    return Measure(
        0,
        staves or [Staff(end=max(staff.end for staff in parts[0].staves))],
        next((part.meter for part, _ in ranked if part.meter), None),
        next(modal, keys[0]),
        list(dict.fromkeys(marking for part in parts for marking in part.markings)),
        remarks=[remark for part in parts for remark in part.remarks],
        fault=next((part.fault for part in parts if part.fault), ""),
    )


def _trim_closing_gap(last: Measure) -> None:
    """End the last measure with its last note or rest. Finale pads it with a ``<forward>``."""
    filled = [staff for staff in last.staves if staff.end]
    ends = [timed.end for staff in filled for layer in staff.layers for timed in layer]
    for staff in filled:
        staff.end = min(staff.end, max(ends, default=0) or staff.end)


def _titles(root: Element, position: int | None) -> tuple[list[tuple[str, str]], str]:
    """Return the reference records and the heading of the movement at `position`, from 1."""
    found = [
        (key, words)
        for key, path in _REFERENCES.items()
        for element in root.findall(path)
        if (words := plain_words(element.text or "")) and not _FILE_NAME.search(words)
    ]
    title = plain_words(root.findtext("movement-title") or "")
    title = "" if _FILE_NAME.search(title) else title  # music21 writes the file's name there.
    if title and all(key != "OTL" for key, _ in found):
        found.append(("OTL", title))
    if position is None:
        return found, title
    found = [(key, words) for key, words in found if key != "OMV"] + [("OMV", str(position))]
    return found, title if position == 1 else ""
