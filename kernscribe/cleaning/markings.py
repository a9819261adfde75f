"""Give a bar's markings the positions and the order that ``**kern`` can write."""

from bisect import bisect_left
from dataclasses import replace

from kernscribe.io.kern.rows import layers_to_rows
from kernscribe.score import Bar


def tidy_markings(bar: Bar) -> Bar:
    """Move each marking to the next event, and drop duplicates. Of two tempos, the later stays."""
    if not bar.markings:
        return bar
    onsets = [row.offset for row in layers_to_rows([ly for voice in bar.voices for ly in voice])]
    moved = [
        marking._replace(offset=onsets[min(bisect_left(onsets, marking.offset), len(onsets) - 1)])
        for marking in bar.markings
    ]
    tempos = {marking.offset: marking for marking in moved if marking.tempo}
    markings = [*dict.fromkeys(marking for marking in moved if marking.words), *tempos.values()]
    return replace(bar, markings=tuple(sorted(markings, key=lambda m: (m.offset, not m.heading))))
