"""The staves of a MusicXML part: how many, which to leave out, and where each voice belongs."""

from collections import Counter, defaultdict
from xml.etree.ElementTree import Element

from kernscribe.io.conversion.measures import DRUMS, MAX_STAVES, Remark


def _staff_index(text: str | None) -> int:
    """Return the index from 0 of a staff's number. A missing or senseless one is the first."""
    digits = (text or "").strip()
    is_number = digits.isascii() and digits.isdigit() and len(digits) < 10
    return min(max(0, int(digits) - 1), MAX_STAVES) if is_number else 0


class PartLayout:
    """What must be known of a whole part before its measures are read.

    Attributes:
        staff_count: The number of its staves.
        left_out: The finding for each staff that is left out, by the staff's index.
    """

    def __init__(self, part: Element, name: str) -> None:
        numbers = {each.text for tag in ("staves", "staff") for each in part.iter(tag)}
        self._indices = {text: _staff_index(text) for text in numbers}
        self.staff_count = 1 + max(self._indices.values(), default=0)
        self._notes: defaultdict[int, list[Element]] = defaultdict(list)
        counts: Counter[tuple[str, int]] = Counter()
        for note in part.iter("note"):
            staff = self.staff_of(note)
            self._notes[staff].append(note)
            counts[voice_of(note), staff] += 1
        self._homes = {voice: staff for (voice, staff), _ in reversed(counts.most_common())}
        self.left_out = self._find_left_out(part, repr(name) if name else "a part")

    def staff_of(self, element: Element) -> int:
        """Return the index of the staff that a note or a direction is on."""
        return self._indices.get(element.findtext("staff"), 0)

    def rank(self, staff: int, voice: str) -> tuple[bool, int, str]:
        """Sort a staff's voices by number, with those that only cross over from another last."""
        return self._homes.get(voice, staff) != staff, len(voice), voice

    def _find_left_out(self, part: Element, name: str) -> dict[int, Remark]:
        clefs: defaultdict[int, set[str]] = defaultdict(set)
        for clef in part.iter("clef"):
            clefs[_staff_index(clef.get("number"))].add((clef.findtext("sign") or "").strip())
        left_out = {}
        for staff, notes in self._notes.items():
            has_pitch = any(note.find("pitch") is not None for note in notes)
            is_struck = not has_pitch and any(note.find("unpitched") is not None for note in notes)
            if is_struck or clefs[staff] == {"percussion"}:
                left_out[staff] = Remark("loss", DRUMS, f"left out the drum staff of {name}")
            elif clefs[staff] == {"TAB"} and any(
                clefs[other] != {"TAB"} and self._pitches(other) == self._pitches(staff)
                for other in self._notes
            ):
                detail = f"left out the tablature of {name}, which repeats its other staff"
                left_out[staff] = Remark("reduction", "tablature", detail)
        return left_out

    def _pitches(self, staff: int) -> Counter[str]:
        return Counter(filter(None, (note.findtext("pitch/step") for note in self._notes[staff])))


def voice_of(note: Element) -> str:
    return (note.findtext("voice") or "").strip()
