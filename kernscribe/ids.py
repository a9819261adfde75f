"""Give a note an id, although it is a tuple whose fields were released and cannot grow.

The id is an attribute beside the fields. It takes no part in comparisons, and `_replace`, copying
and pickling keep it.
"""

from typing import Any, Self, TypeVar, cast

from kernscribe.performance import PlayedNote
from kernscribe.score import Note, OrnamentNote

AnyNote = TypeVar("AnyNote", Note, PlayedNote, OrnamentNote)


class _Identified:
    id: Any = None

    def _replace(self, **changes: Any) -> Self:
        changed: Self = super()._replace(**changes)  # type: ignore[misc]
        changed.id = self.id
        return changed


class IdentifiedNote(_Identified, Note):
    """A note head with an id."""


class IdentifiedPlayedNote(_Identified, PlayedNote):
    """A played note with an id."""


class IdentifiedOrnamentNote(_Identified, OrnamentNote):
    """An ornament's note with an id."""


_KINDS: dict[type, type[tuple[Any, ...]]] = {
    Note: IdentifiedNote,
    PlayedNote: IdentifiedPlayedNote,
    OrnamentNote: IdentifiedOrnamentNote,
}


def with_id(note: AnyNote, number: int) -> AnyNote:
    """Return an equal note whose `id` is this number."""
    identified = tuple.__new__(_KINDS.get(type(note), type(note)), note)
    vars(identified)["id"] = number
    return cast("AnyNote", identified)
