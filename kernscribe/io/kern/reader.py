"""Read ``**kern`` text into a draft, in one pass. `kernscribe.cleaning` makes a score of it."""

import re
from itertools import pairwise

from kernscribe.errors import ScoreError
from kernscribe.io.kern import interpretations
from kernscribe.io.kern.draft import Draft, DraftBar, Entry, Finding
from kernscribe.io.kern.spines import MANIPULATORS, SpineError, Spines
from kernscribe.io.kern.tokens import ARTICULATIONS, SFORZANDO, TokenError, kern_to_event
from kernscribe.io.text import plain_words
from kernscribe.pitch import Interval, Key
from kernscribe.score import Event, Marking, Meter

GAP_COMMENT = "!! gap: music that could not be read is missing here"
"""The comment by which a cleaned file marks the place of bars that were dropped."""
MAX_LINES = 500_000
"""A file with more lines than this is refused."""

_REFERENCE = re.compile(r"!!!([A-Z][A-Z#]{2}[0-9]*(?:@@?[A-Z]{2,3})?)\s*:(.*)")
_EXPANSION = re.compile(r"\*>([^\[]*)\[(.*)\]")
_LAYOUT_TEXT = re.compile(r"LO:(?:TX|MM)(?::[^:]*)*?:t=([^:]*)")
_DIRECTION = re.compile(r"\[?(?:[A-Z]|a tempo)(?:[^\W\d]|[ .,'\]-]){2,60}")
_BAR_NUMBER = re.compile(r"=+([0-9]{1,6})")


def kern_to_draft(text: str, source: str, *, written_pitch: bool = False) -> Draft:
    """Read `text`, naming it `source` in messages.

    Humdrum stores a transposing instrument at concert pitch, and ``*ITr`` only says how to print
    it. With `written_pitch`, the notes under ``*ITr`` are taken as written and moved to sound.
    """
    if text.count("\n") > MAX_LINES:
        raise ScoreError(source, 0, f"is longer than the limit of {MAX_LINES:,} lines")
    reader = _Reader(source, written_pitch)
    for line in text.split("\n"):
        reader.line += 1
        try:
            reader.read(line.strip())
        except SpineError as error:
            raise ScoreError(source, reader.line, str(error)) from None
    return reader.finish()


class _Reader:
    def __init__(self, source: str, written_pitch: bool) -> None:
        self.draft = Draft(source)
        self.written_pitch = written_pitch
        self.line = 0
        self.spines = Spines()
        self.bar = DraftBar()
        self.meter: Meter | None = None
        self.key = Key()
        self.section = ""
        self.markings: list[Marking] = []
        self.dynamics: dict[int, str] = {}
        self.transpositions: dict[int, Interval] = {}

    def read(self, line: str) -> None:
        if not line:
            return
        if line.startswith("!!"):
            self._global_comment(line)
            return
        tokens = [token for field in line.split("\t") if (token := field.strip())]
        if line[0] == "!":
            self._local_comments(tokens)
        elif self.spines.columns:
            {"*": self._interpretations, "=": self._barline}.get(line[0], self._data)(tokens)
        elif line.startswith("**") or not self.draft.bars:
            self.spines.start(tokens)
        else:
            self._report_repair("ignored_line", "ignored a line after the end of every spine")

    def finish(self) -> Draft:
        draft = self.draft
        if not self.spines.voice_count:
            raise ScoreError(draft.source, 0, "has no **kern spine")
        if not draft.bars:
            raise ScoreError(draft.source, 0, "has no notes")
        if self.spines.columns:
            self.line = draft.bars[-1].line
            self._report_repair(
                "unterminated", "closed spines that end without *-; is the file cut short?"
            )
        first = draft.bars[0]
        if not any(marking.heading for _, marking in first.markings):
            # Some files keep all their reference records at the end.
            first.markings += [(first.line, m) for m in self.markings if m.heading][:1]
        draft.voice_count = self.spines.voice_count
        return draft

    def _report_repair(self, reason: str, detail: str) -> None:
        self.draft.findings.append(
            Finding(self.line, self.bar.number or 0, "repair", reason, detail)
        )

    def _global_comment(self, line: str) -> None:
        if line == GAP_COMMENT:
            self._split_bar()
            self.bar.after_gap = True
        elif match := _REFERENCE.match(line):
            key, words = match[1], plain_words(match[2])
            if words and key.startswith("OMD"):
                self.markings.append(Marking(words=words, heading=True))
            elif words and key != "RDF":
                self.draft.references.append((key, words))
        elif not line.startswith("!!!") and self.spines.columns:
            self._direction(line[2:])

    def _local_comments(self, tokens: list[str]) -> None:
        comments = {token[1:] for token in tokens} - {""}
        if len(comments) == 1:  # Different words in different spines name the parts.
            self._direction(comments.pop())

    def _direction(self, comment: str) -> None:
        layout = _LAYOUT_TEXT.match(comment[:500])
        words = plain_words(layout[1] if layout else comment)
        if _DIRECTION.fullmatch(words):
            self.markings.append(Marking(words=words))

    def _interpretations(self, tokens: list[str]) -> None:
        structural = any(token in MANIPULATORS or token[:2] == "**" for token in tokens)
        if len(tokens) != len(self.spines.columns):
            if set(tokens) == {"*-"}:
                self.spines.columns = []
                return
            if structural:
                self._mismatched_manipulators(tokens)
                return
            self._report_repair(
                "field_count", f"read interpretations in spite of {self._mismatch(tokens)}"
            )
        # Right to left, so that the lowest voice decides where the voices disagree.
        tempo = None
        for spine, token in reversed(list(zip(self.spines.columns, tokens, strict=False))):
            if spine.kind == "kern" and token != "*":
                tempo = interpretations.kern_to_tempo(token) or tempo
                self._tandem(spine.voice, token)
        if tempo:
            self.markings.append(Marking(tempo=tempo))
        if structural:
            self.spines.apply(tokens)

    def _mismatched_manipulators(self, tokens: list[str]) -> None:
        """Pass over a join whose split is missing; refuse any other mismatch."""
        joins = sum(a == b == "*v" for a, b in pairwise(tokens))
        if len(tokens) - joins != len(self.spines.columns):
            raise SpineError(f"cannot follow the spines: {self._mismatch(tokens)}")
        self._report_repair("field_count", "ignored a join (*v) of spines that were never split")

    def _mismatch(self, tokens: list[str]) -> str:
        return f"{len(tokens)} fields for {len(self.spines.columns)} spines"

    def _tandem(self, voice: int, token: str) -> None:
        if match := _EXPANSION.fullmatch(token[:100_000]):
            labels = [label.strip() for label in match[2].split(",")]
            self.draft.expansions[match[1]] = (self.line, labels)
        elif token.startswith("*>"):
            self._split_bar()
            self.section = token[2:].strip()
        elif token.startswith("*MM["):
            self.markings.append(Marking(words=plain_words(token[4:].rstrip("]")), heading=True))
        elif token.startswith('*I"'):
            self.draft.voice_names.setdefault(voice, plain_words(token[3:]))
        elif meter := interpretations.kern_to_meter(token):
            if meter != self.meter:
                self._split_bar()
            self.meter = meter
        elif interval := interpretations.kern_to_transposition(token):
            if self.written_pitch:
                self.transpositions[voice] = interval
        else:
            fifths = self.transpositions.get(voice, Interval(0, 0)).fifths
            self.key = interpretations.updated_key(self.key, token, fifths)

    def _split_bar(self) -> None:
        """End the current bar, if it has begun, although no barline stands here."""
        if self.bar.line:
            self.bar = DraftBar(number=self.bar.number, continues=True)

    def _barline(self, tokens: list[str]) -> None:
        token = tokens[0]
        if self.draft.bars and re.search(r":[|!]", token):
            self.draft.bars[-1].ends_repeat = True
        if self.bar.line:
            self.bar = DraftBar()
        self.bar.continues = False
        self.bar.starts_repeat |= bool(re.search(r"[|!]:", token))
        if match := _BAR_NUMBER.match(token):
            self.bar.number = int(match[1])

    def _data(self, tokens: list[str]) -> None:
        columns = self.spines.columns
        if len(tokens) != len(columns):
            self._fault("field_count", self._mismatch(tokens))
            return
        stressed = set()
        for spine, token in zip(columns, tokens, strict=True):
            if token != "." and spine.kind == "dynam":
                level, stress = interpretations.kern_to_dynamic(token)
                if level:
                    self.dynamics[spine.voice] = level
                if stress:
                    stressed.add(spine.voice)
        for spine, token in zip(columns, tokens, strict=True):
            if token == "." or spine.kind != "kern":
                continue
            try:
                event = kern_to_event(token)
            except TokenError as error:
                self._fault("bad_token", f"{token[:40]!r} {error}")
                continue
            if event.notes:
                event = self._in_context(event, spine.voice, stressed=spine.voice in stressed)
            elif not event.duration:
                continue
            entries = self._current_bar().layers.setdefault((spine.voice, spine.layer), [])
            entries.append(Entry(self.line, event))

    def _in_context(self, event: Event, voice: int, *, stressed: bool) -> Event:
        if voice in self.dynamics:
            event = event._replace(dynamic=self.dynamics[voice])
        if stressed:
            signs = event.articulation + SFORZANDO
            event = event._replace(articulation="".join(s for s in ARTICULATIONS if s in signs))
        if interval := self.transpositions.get(voice):
            notes = tuple(n._replace(pitch=n.pitch.transposed(interval)) for n in event.notes)
            if any(not 0 <= n.pitch.midi <= 127 or abs(n.pitch.alter) > 3 for n in notes):
                self._fault("bad_token", "*ITr moves a note out of range")
            event = event._replace(notes=notes)
        return event

    def _fault(self, reason: str, detail: str) -> None:
        bar = self._current_bar()
        bar.fault = bar.fault or (self.line, reason, detail)

    def _current_bar(self) -> DraftBar:
        """Return the current bar, begun if this is its first music, with the pending markings."""
        bar = self.bar
        if not bar.line:
            bar.line, bar.meter, bar.key = self.line, self.meter, self.key
            bar.section = self.section
            bar.layers = {(s.voice, s.layer): [] for s in self.spines.columns if s.kind == "kern"}
            self.draft.bars.append(bar)
        if self.markings:
            bar.markings += [(self.line, marking) for marking in self.markings]
            self.markings = []
        return bar
