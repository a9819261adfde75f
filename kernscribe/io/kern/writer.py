"""Write a score as ``**kern``."""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import repeat

from kernscribe.engraving.beams import beam_layer, missing_start
from kernscribe.engraving.clefs import KERN_CLEFS, choose_clefs
from kernscribe.engraving.parts import pedal_voice
from kernscribe.instruments import UNISON
from kernscribe.io.kern.interpretations import (
    signature_to_kern,
    tempo_to_kern,
    tonic_to_kern,
    transposition_to_kern,
)
from kernscribe.io.kern.reader import GAP_COMMENT
from kernscribe.io.kern.rows import Row, layers_to_rows
from kernscribe.io.kern.tokens import event_to_kern
from kernscribe.pitch import Key
from kernscribe.score import Bar, Layer, Marking, PedalMark, Score

_BEAMS = {"begin": "L", "continue": "", "end": "J", "forward hook": "K", "backward hook": "k"}


def score_to_kern(score: Score, *, beams: bool = False) -> str:
    """Return `score` as ``**kern`` text, with a ``**dynam`` spine for each voice that needs one.

    Args:
        score: The score to write.
        beams: Whether to beam the notes by the beat, as a score that people will read needs.
    """
    return "\n".join(_Writer(score, beams).lines()) + "\n"


def score_to_beamed_kern(score: Score) -> str:
    """Return `score` as ``**kern`` with beams, for people to read."""
    return score_to_kern(score, beams=True)


class _Writer:
    def __init__(self, score: Score, beams: bool) -> None:
        self.score, self.beams = score, beams
        self.widths = [1] * score.voice_count
        self.levels = {
            voice: ""
            for bar in score.bars
            for voice, layers in enumerate(bar.voices)
            if any(event.dynamic for layer in layers for event in layer)
        }
        """The dynamic that was last written in each voice that has dynamics."""

    def lines(self) -> Iterator[str]:
        score = self.score
        first = score.bars[0]
        opening = [marking for marking in first.markings if not marking.offset]
        yield from (f"!!!{key}: {words}" for key, words in score.references)
        yield from (self._marking(marking) for marking in opening if marking.heading)
        yield self._across("**kern", "**dynam")
        yield from self._instruments()
        clefs = [
            tuple(KERN_CLEFS[clef] for clef in bar)
            for bar in zip(*choose_clefs(score), strict=True)
        ]
        yield self._line(clefs[0].__getitem__)
        yield from self._signatures(first, None)
        yield from (self._marking(marking) for marking in opening if not marking.heading)
        previous = None
        for bar, now, before in zip(score.bars, clefs, [clefs[0], *clefs], strict=False):
            if now != before:
                changes = [new if new != old else "*" for new, old in zip(now, before, strict=True)]
                yield self._line(changes.__getitem__)
            barline = f"={bar.number}{'' if previous else '-'}"
            yield self._across(barline, barline)
            if bar.after_gap:
                yield GAP_COMMENT
            if previous:
                yield from self._signatures(bar, previous)
            yield from self._resize([len(voice) for voice in bar.voices])
            yield from self._music(bar, deque(m for m in bar.markings if previous or m.offset))
            previous = bar
            yield from self._resize([1] * score.voice_count)
        yield self._across("==", "==")
        yield self._across("*-", "*-")

    def _instruments(self) -> Iterator[str]:
        """Yield the parts' names, staves and transpositions. The notes stay at concert pitch."""
        score = self.score
        if any(score.voice_names):
            yield self._line(lambda v: f'*I"{name}' if (name := score.voice_names[v]) else "*")
        if score.grand_staff or len(score.parts) < score.voice_count:
            parts = {v: n for n, part in enumerate(reversed(score.parts), 1) for v in part}
            yield self._line(lambda voice: f"*part{parts[voice]}")
            yield self._line(lambda voice: f"*staff{score.voice_count - voice}")
        if score.grand_staff and not any(each.program for each in score.instruments):
            yield self._across("*Ipiano")
        moves = [instrument.transposition for instrument in score.instruments]
        if any(move != UNISON for move in moves):
            yield self._line(
                lambda v: "*" if moves[v] == UNISON else transposition_to_kern(moves[v])
            )

    def _line(self, token: Callable[[int], str], dynam: str = "*") -> str:
        """Return a line with `token(voice)` in each kern spine and `dynam` in each other spine."""
        fields = []
        for voice, width in enumerate(self.widths):
            fields += [token(voice)] * width + [dynam] * (voice in self.levels)
        return "\t".join(fields)

    def _across(self, token: str, dynam: str = "*") -> str:
        return self._line(lambda _: token, dynam)

    def _marking(self, marking: Marking) -> str:
        if marking.tempo:
            return self._across(tempo_to_kern(marking.tempo))
        return f"!!!OMD: {marking.words}" if marking.heading else f"!! {marking.words}"

    def _signatures(self, bar: Bar, previous: Bar | None) -> Iterator[str]:
        if previous is None or bar.key.sharps != previous.key.sharps:
            yield self._across(signature_to_kern(bar.key))
        if tonic_to_kern(bar.key) != tonic_to_kern(previous.key if previous else Key()):
            yield self._across(tonic_to_kern(bar.key))
        if bar.meter and (previous is None or bar.meter != previous.meter):
            yield self._across(f"*M{bar.meter}")

    def _resize(self, widths: list[int]) -> Iterator[str]:
        """Split and join spines, one voice a line, since neighbouring joins would run together."""
        for voice, width in enumerate(widths):
            while self.widths[voice] != width:
                now = self.widths[voice]
                change = ["*^"] if now < width else ["*v"] * (now - width + 1)
                fields = self._across("*").split("\t")
                end = self._column(voice) + now
                fields[end - len(change) : end] = change
                yield "\t".join(fields)
                self.widths[voice] = now + 1 if now < width else width

    def _music(self, bar: Bar, markings: deque[Marking]) -> Iterator[str]:
        layers = [layer for voice in bar.voices for layer in voice]
        rows, signs = layers_to_rows(layers), [self._beam_signs(bar, layer) for layer in layers]
        pedal = deque(bar.pedal)
        for row in rows:
            while markings and (markings[0].offset <= row.offset or row is rows[-1]):
                yield self._marking(markings.popleft())
            while pedal and (pedal[0].offset <= row.offset or row is rows[-1]):
                yield self._pedal(pedal.popleft())
            yield self._row(row, signs)

    def _pedal(self, mark: PedalMark) -> str:
        fields = self._across("*").split("\t")
        fields[self._column(pedal_voice(self.score))] = "*ped" if mark.down else "*Xped"
        return "\t".join(fields)

    def _column(self, voice: int) -> int:
        """Return the index of a voice's first spine."""
        return sum(self.widths[:voice]) + sum(v < voice for v in self.levels)

    def _beam_signs(self, bar: Bar, layer: Layer) -> Iterator[str]:
        if not self.beams:
            return repeat("")
        bars = self.score.bars
        start = missing_start(bar, first=bar is bars[0] and len(bars) > 1)
        return ("".join(_BEAMS[b] for b in each) for each in beam_layer(layer, bar.meter, start))

    def _row(self, row: Row, signs: list[Iterator[str]]) -> str:
        if not self.beams and not self.levels and len(row.events) == len(self.widths):
            return "\t".join([event_to_kern(event) if event else "." for event in row.events])
        fields = []
        events = zip(row.events, signs, strict=True)
        for voice, width in enumerate(self.widths):
            level = ""
            for layer in range(width):
                event, beams = next(events)
                if event is None:
                    fields.append(".")
                else:
                    hidden = "yy" if layer and not event.notes else ""
                    fields.append(event_to_kern(event) + hidden + next(beams))
                    level = level or event.dynamic
            if voice in self.levels:
                fields.append(level if level and level != self.levels[voice] else ".")
                self.levels[voice] = level or self.levels[voice]
        return "\t".join(fields)
