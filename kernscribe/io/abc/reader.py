"""Read each tune of an ABC file as ``**kern``, with a finding for whatever that cannot hold."""

import re
from dataclasses import replace

from kernscribe.errors import ScoreError
from kernscribe.io.abc import fields
from kernscribe.io.abc.notes import Propagation
from kernscribe.io.abc.staves import stack_voices
from kernscribe.io.abc.tokens import SYMBOLS, tokenise
from kernscribe.io.abc.tunebook import MUSIC, PROSE, RESUMED, Line, abc_words, split_tunes
from kernscribe.io.abc.voice import MAX_RESTED_BARS, Voice
from kernscribe.io.conversion.kern import Converted, movement_to_kern
from kernscribe.io.conversion.measures import DRUMS, Movement, Remark, check_size
from kernscribe.score import Marking

MAX_TUNES = 20_000
"""The most tunes in a file."""
MAX_HEADER_LINES = 200
"""The most fields in a file's header that apply to each of its tunes."""

_REFERENCES = {"T": "OTL", "C": "COM"}
"""Humdrum's reference record for each field that has one."""
_PROPAGATIONS: dict[str, Propagation] = {"not": "not", "octave": "octave", "pitch": "pitch"}
_NAME = re.compile(r'\b(?:name|nm) *= *(?:"([^"]*)"|(\S+))')
_REMARKS = {
    PROSE: Remark("repair", "ignored_line", "ignored a line that is neither field nor music"),
    RESUMED: Remark("repair", "blank_line", "read on past a blank line, which should end the tune"),
    "m": Remark("reduction", "macro", "kept the written notes where a macro would replace them"),
}
_MAX_FIELD_LENGTH = 1000
"""A field's value is cut to this many characters."""


def read_abc(data: bytes, source: str) -> list[Converted]:
    """Return each tune of an ABC file. One that cannot be read has a `refusal` and no text.

    Args:
        data: The file's bytes.
        source: The file's name in messages.
    """
    header, tunes = split_tunes(data, source)
    _check_limits(header, tunes, source)
    converted = []
    for lines in tunes:
        tune = _Tune(source)
        for line in (*header, *lines):
            tune.read(line)
        try:
            converted.append(movement_to_kern(tune.finish(lines[0].number if lines else 0), source))
        except ScoreError as error:
            converted.append(Converted("", refusal=error))
    return converted


def _check_limits(header: list[Line], tunes: list[list[Line]], source: str) -> None:
    if len(tunes) > MAX_TUNES or len(header) > MAX_HEADER_LINES:
        limit = f"{MAX_TUNES:,} tunes, or {MAX_HEADER_LINES} fields before the first"
        raise ScoreError(source, 0, f"has more than the limit of {limit}")
    music = "\n".join(line.text for tune in tunes for line in tune if line.field == MUSIC)
    rests = (int(bars or 1) for bars in re.findall(r"[ZX]([0-9]{0,9})", music))
    check_size(1, music.count("|") + sum(min(bars, MAX_RESTED_BARS) for bars in rests), source)
    if not any(tunes):
        raise ScoreError(source, 0, "has no notes")


class _Tune:
    """Follows a tune's fields, and hands its music to the current voice."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._voice = self._header = Voice(fields.Settings())
        """Before the first ``V:`` in the body, fields go to `_header`, and hold for every voice."""
        self._voices: dict[str, Voice] = {}
        self._declared: dict[str, str] = {}
        """What the header's ``V:`` fields say, by the voice's id."""
        self._in_body = False
        self._symbols = dict(SYMBOLS)
        self._references: list[tuple[str, str]] = []
        self._tempos: list[str] = []
        self._sections: list[str] = []
        self._layout: list[str] = []
        self._line = 0

    def read(self, line: Line) -> None:
        self._line = line.number
        if line.field != MUSIC:
            self._field(line.field, line.text)
            return
        self._begin_body()
        for token in tokenise(line.text):
            kind = token.lastgroup
            if kind == "field":
                self._field(token["name"], token["value"].strip())
            elif kind not in ("ignored", "line_break"):
                self._music(token)
        self._voice.end_line()

    def _music(self, token: re.Match[str]) -> None:
        if self._voice is self._header:
            self._select(next(iter(self._declared), "1"))
        voice, kind = self._voice, token.lastgroup
        voice.line = self._line
        if kind == "decoration":
            voice.decorate(token[0][1:-1] or self._symbols.get(token[0], ""))
        elif kind == "text":
            if token["words"][:1] in ("^", "_"):  # Without such a place, it is a chord symbol.
                voice.markings.append(Marking(words=abc_words(token["words"][1:])))
        else:
            voice.read(token)

    def _field(self, name: str, value: str) -> None:
        try:
            self._apply(name, value[:_MAX_FIELD_LENGTH])
        except fields.FieldError:
            detail = f"ignored the field {f'{name}:{value}'[:40]!r}, which cannot be read"
            self._voice.remark(Remark("repair", "bad_field", detail))
        if name == "K":
            self._begin_body()

    def _apply(self, name: str, value: str) -> None:
        voice = self._voice
        if name == "K":
            voice.settings = fields.with_key(voice.settings, value)
            voice.accidentals.clear()
        elif name == "M":
            meter = fields.parse_meter(value)
            if meter != voice.settings.meter:
                voice.bars.close()
            voice.settings = replace(voice.settings, meter=meter)
        elif name == "L":
            voice.settings = replace(voice.settings, unit=fields.parse_unit(value))
        elif name == "Q" and self._in_body:
            self._tempo(value)
        elif name == "Q":
            self._tempos.append(value)  # It may count in a unit that a later field sets.
        elif name == "V" and value:
            self._voice_field(*(*value.split(None, 1), "")[:2])
        elif name == "P" and self._in_body:
            self._section(value)
        elif name == "P":
            self._sections = fields.parse_order(value)
        elif name == "U" and (symbol := re.match(r"([~H-Wh-w]) *= *[!+]?([^!+ ]*)", value)):
            self._symbols[symbol[1]] = symbol[2]
        elif name == "I":
            self._instruction(*(*value.split(None, 1), "", "")[:2])
        elif name in _REFERENCES and not self._in_body and (words := abc_words(value)):
            self._references.append((_REFERENCES[name], words))
        elif name in _REMARKS:
            voice.remark(_REMARKS[name])

    def _begin_body(self) -> None:
        if not self._in_body:
            self._in_body = True
            self._header.settings = replace(
                self._header.settings, unit=self._voice.settings.unit_length
            )
            for value in self._tempos:
                self._field("Q", value)
            self._header.markings = [
                m._replace(heading=bool(m.words)) for m in self._header.markings
            ]

    def _tempo(self, value: str) -> None:
        words, tempo = fields.parse_tempo(value, self._voice.settings.unit_length)
        if words := abc_words(words):
            self._voice.markings.append(Marking(words=words))
        if tempo:
            self._voice.markings.append(Marking(tempo=tempo))

    def _section(self, label: str) -> None:
        if label[:1] in self._sections:
            self._voice.bars.close()
            self._voice.bars.measure.signs.section = label[:1]

    def _instruction(self, name: str, value: str) -> None:
        if name == "propagate-accidentals" and value in _PROPAGATIONS:
            for voice in (self._header, *self._voices.values()):
                voice.propagation = _PROPAGATIONS[value]
        elif name in ("score", "staves"):
            self._layout = re.findall(r"[^\s(){}\[\]|*]+", value)
        elif name == "MIDI" and value.split() == ["channel", "10"] and self._voices:
            self._voice.settings = replace(self._voice.settings, is_drums=True)

    def _voice_field(self, name: str, properties: str) -> None:
        if self._in_body:
            self._select(name)
            self._describe(self._voice, properties)
        else:
            self._declared[name] = (
                f"{self._declared.get(name, '')[:_MAX_FIELD_LENGTH]} {properties}"
            )

    def _select(self, name: str) -> None:
        self._voice.end_line()
        if name not in self._voices:
            check_size(len(self._voices) + 1, 1, self._source)
            voice, header = Voice(self._header.settings), self._header
            voice.propagation = header.propagation
            self._describe(voice, self._declared.get(name, ""))
            self._voices[name] = voice
        self._voice = self._voices[name]

    @staticmethod
    def _describe(voice: Voice, properties: str) -> None:
        voice.settings = fields.with_clef(voice.settings, properties)
        if name := _NAME.search(properties):
            voice.name = abc_words((name[1] or name[2] or "").replace("\\n", " "))

    def finish(self, line: int) -> Movement:
        """Return the tune, which starts on `line`."""
        names = [
            n
            for n in dict.fromkeys([*self._layout, *self._declared, *self._voices])
            if n in self._voices
        ]
        voices = [(self._voices[name], self._voices[name].bars.finish()) for name in names]
        voices = [(voice, measures) for voice, measures in voices if measures]
        pitched = [(voice, measures) for voice, measures in voices if not voice.settings.is_drums]
        if not pitched:
            cause = "has a tune of drums alone" if voices else "has a tune with no notes"
            raise ScoreError(self._source, line, cause)
        check_size(len(pitched), max(len(measures) for _, measures in pitched), self._source)
        measures = stack_voices([measures for _, measures in pitched])
        first, opening = measures[0], self._header.bars.measure
        first.markings[:0] = self._header.markings
        first.signs.section = first.signs.section or opening.signs.section
        first.remarks[:0] = opening.remarks
        if len(pitched) < len(voices):
            first.remarks.append(Remark("loss", DRUMS, "left out the voices of drums"))
        return Movement(
            measures, [voice.name for voice, _ in pitched], self._references, self._sections
        )
