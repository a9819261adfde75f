"""Follow Humdrum's spines as they start, split, join, swap and end."""

from dataclasses import dataclass, replace
from itertools import count, groupby

MAX_SPINES = 256
MANIPULATORS = frozenset({"*^", "*v", "*+", "*x", "*-"})


class SpineError(ValueError):
    """Spine syntax after which the columns can no longer be told apart."""


@dataclass(frozen=True)
class Spine:
    """A column. One that is not ``**kern`` has the `voice` of the ``**kern`` spine to its left."""

    kind: str
    voice: int
    layer: int = 0


class Spines:
    """The columns in force at the current line."""

    def __init__(self) -> None:
        self.columns: list[Spine] = []
        self.voice_count = 0

    def start(self, tokens: list[str]) -> None:
        """Open the spines of a header. A second header in a file continues the same voices."""
        self._check_count(len(tokens))
        voice = -1
        for token in tokens:
            if not token.startswith("**") or " " in token:
                raise SpineError(
                    f"expected spine types such as **kern, separated by tabs, not {token[:40]!r}"
                )
            kind = token[2:].lower()
            voice += kind == "kern"
            self.columns.append(Spine(kind, voice))
        self.voice_count = max(self.voice_count, voice + 1)

    def apply(self, tokens: list[str]) -> None:
        """Apply a line of interpretations, one for each column."""
        columns = [self._typed(s, token) for s, token in zip(self.columns, tokens, strict=True)]
        swapped = [i for i, token in enumerate(tokens) if token == "*x"]
        if len(swapped) % 2:
            raise SpineError("*x needs a second *x to swap with")
        for left, right in zip(swapped[::2], swapped[1::2], strict=True):
            columns[left], columns[right] = columns[right], columns[left]
        taken = {(spine.voice, spine.layer) for spine in columns if spine.kind == "kern"}
        self.columns = []
        for token, group in groupby(zip(tokens, columns, strict=True), key=lambda pair: pair[0]):
            spines = [spine for _, spine in group]
            if token == "*v":
                self.columns += _joined(spines)
            elif token != "*-":
                for spine in spines:
                    self.columns.append(spine)
                    if token == "*^":
                        self.columns.append(_split(spine, taken))
                    elif token == "*+":
                        self.columns.append(Spine("", spine.voice))
        self._check_count(max(len(self.columns), self.voice_count))

    def _typed(self, spine: Spine, token: str) -> Spine:
        kind = token[2:].lower()
        if not token.startswith("**") or kind == spine.kind:
            return spine
        if kind != "kern":
            return Spine(kind, spine.voice)
        self.voice_count += 1
        return Spine(kind, self.voice_count - 1)

    @staticmethod
    def _check_count(spines: int) -> None:
        if spines > MAX_SPINES:
            raise SpineError(f"has more than the limit of {MAX_SPINES} spines")


def _split(spine: Spine, taken: set[tuple[int, int]]) -> Spine:
    if spine.kind != "kern":
        return spine
    layer = next(layer for layer in count() if (spine.voice, layer) not in taken)
    taken.add((spine.voice, layer))
    return replace(spine, layer=layer)


def _joined(spines: list[Spine]) -> list[Spine]:
    """Join a run of ``*v``. By Humdrum's rule it becomes one spine, whatever it holds."""
    own = [s for s in spines if (s.kind, s.voice) == (spines[0].kind, spines[0].voice)]
    return [min(own, key=lambda spine: spine.layer)]
