"""A transcription's options, declared once for the flags, the keywords, the page and the file."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from os import PathLike
from typing import Any, NamedTuple

from kernscribe.errors import KernscribeError
from kernscribe.io.seconds import parse_seconds
from kernscribe.notation.hints import Hints, parse_hints
from kernscribe.notation.revision import Revision, parse_revision
from kernscribe.notation.transposition import check_semitones

Seconds = float | str
"""A number of seconds, or a time such as ``"1:05.5"``."""
Factor = float | Fraction | str
Beats = str | PathLike[str] | Sequence[float | tuple[float, int]]
"""A file of taps, or the taps themselves."""

_FACTORS = tuple(Fraction(2) ** power for power in range(-2, 3))
"""The values can be scaled by these."""


class Flag(NamedTuple):
    """How an option is typed.

    Attributes:
        metavars: A name for each word that follows the flag. A switch has none.
        help: What it does.
        read: Turns one of those words into a value.
        repeats: Whether it can be given any number of times.
        command: The one command that has it, or nothing for both.
    """

    metavars: tuple[str, ...]
    help: str
    read: Callable[[str], object]
    repeats: bool
    command: str


def _option(
    metavars: str,
    text: str,
    read: Callable[[str], object] = str,
    *,
    repeats: bool = False,
    command: str = "",
) -> Any:
    flag = Flag(tuple(metavars.split()), text, read, repeats, command)
    return field(default=() if repeats else None, metadata={"flag": flag})


@dataclass(frozen=True, kw_only=True)
class Options:
    """What a user asks of a transcription. Each option is a flag of the same name.

    None, or an empty sequence, leaves a choice as it is. Bars count as they are printed.

    Attributes:
        instrument: What plays, such as ``"clarinet"``.
        tuning: The frequency in Hz of the A above middle C, for a recording that is being heard.
        start: Leave out the notes that begin before this time.
        end: Leave out the notes that begin at this time or later.
        tempo: Quarter notes a minute, roughly as played.
        meter: A time signature, such as ``"3/4"``.
        pickup: The quarters from the first note to the next barline, or 0 if it is on one.
        key: The key at concert pitch and before `transpose`, such as ``"Bb"`` or ``"F# minor"``.
        transpose: Move the score up by so many semitones, or down if they are negative.
        concert_pitch: Print a transposing instrument as it sounds.
        literal: Write every note out, with no ornaments, dynamics or pedal marks.
        ignore_grid: Treat a sequencer's MIDI file as a performance.
        title: The title, in place of the file's name.
        scale: Multiply every note value and tempo by 1/4, 1/2, 2 or 4. The barlines stay.
        bar_at: Times at which a bar starts.
        no_bar_at: Times at which a barline is to be taken out, so that two bars become one.
        unpin: Times at which a bar no longer has to start.
        beats: A file of tapped beats or downbeats, or the taps themselves. Each is a time, or a
            time with its number in the bar from 1.
        meter_from: Pairs of a bar and the meter from there on.
        key_from: Pairs of a bar and the key from there on.
        scale_from: Pairs of a bar and the factor on the note values from there on.
        fermata: Pairs of a bar and a beat, counted from 1, that is to have a fermata.
        no_fermata: Pairs of a bar and a beat that is to lose its fermata.
        steady: Write MIDI as notated, at one tempo.

    Raises:
        KernscribeError: An option cannot be used.
    """

    instrument: str | None = _option("NAME", "write for this, such as piano, viola or alto-sax")
    tuning: float | None = _option(
        "HZ", "the pitch of A4, such as 415 (default: found)", float, command="transcribe"
    )
    start: Seconds | None = _option("SECONDS", "leave out the notes that begin before this")
    end: Seconds | None = _option("SECONDS", "leave out the notes that begin from this on")
    tempo: float | None = _option("BPM", "quarter notes a minute", float)
    meter: str | None = _option("3/4", "the time signature")
    pickup: float | Fraction | str | None = _option(
        "QUARTERS", "from the first note to the next barline, such as 1 or 1/2; 0 if it is on one"
    )
    key: str | None = _option("G", "the key, such as G, Bb or F#m")
    transpose: int | None = _option("SEMITONES", "move up, or down if negative", int)
    concert_pitch: bool | None = _option("", "print transposing instruments as they sound")
    literal: bool | None = _option(
        "", "write every note out, with no ornaments, dynamics or pedal marks"
    )
    ignore_grid: bool | None = _option(
        "", "treat a sequencer's file as a performance", command="notate"
    )
    title: str | None = _option("TEXT", "the title (default: the file's name)")
    scale: Factor | None = _option("FACTOR", "multiply every value and the tempo by 1/2 or 2")
    bar_at: Sequence[Seconds] = _option(
        "SECONDS", "a bar starts here, such as 12.5 or 1:05", repeats=True
    )
    no_bar_at: Sequence[Seconds] = _option(
        "SECONDS", "make one bar of the two that meet here", repeats=True
    )
    unpin: Sequence[Seconds] = _option("SECONDS", "forget an earlier --bar-at", repeats=True)
    beats: Beats | None = _option("FILE", "every beat, or only the downbeats, as tapped")
    meter_from: Sequence[tuple[int, str]] = _option(
        "BAR 3/4", "change the meter from this bar on", repeats=True
    )
    key_from: Sequence[tuple[int, str]] = _option(
        "BAR G", "change the key from this bar on", repeats=True
    )
    scale_from: Sequence[tuple[int, Factor]] = _option(
        "BAR FACTOR", "scale the values from this bar on", repeats=True
    )
    fermata: Sequence[tuple[int, Factor]] = _option(
        "BAR BEAT", "put in a fermata; beats count from 1", repeats=True
    )
    no_fermata: Sequence[tuple[int, Factor]] = _option(
        "BAR BEAT", "take out a fermata", repeats=True
    )
    steady: bool | None = _option("", "write MIDI as notated, at one tempo")

    def __post_init__(self) -> None:
        for name, read in _PLAIN_FORMS.items():
            value = getattr(self, name)
            if FLAGS[name].repeats:
                many = [value] if isinstance(value, str | int | float) else value
                object.__setattr__(self, name, tuple(map(read, () if many is None else many)))
            elif value is not None:
                object.__setattr__(self, name, read(value))
        _ = self.hints, self.revision
        if self.transpose is not None:
            check_semitones(self.transpose)
            object.__setattr__(self, "transpose", int(self.transpose))
        for _bar, meter in self.meter_from:
            parse_hints(None, meter, None)
        for _bar, key in self.key_from:
            parse_hints(None, None, key)

    @classmethod
    def from_text(cls, words: Mapping[str, str]) -> dict[str, Any]:
        """Return keywords for options that are given as text, as in a URL's query.

        A switch is ``true``. A space parts an option's words, and a semicolon its repetitions.
        `beats` is refused, so that no such text can name a file.
        """
        if unknown := words.keys() - (FLAGS.keys() - {"beats"}):
            raise KernscribeError(f"there is no correction called {min(unknown)[:40]!r}")
        return {name: _from_text(name, words[name]) for name in FLAGS if name in words}

    @classmethod
    def to_flags(cls, keywords: Mapping[str, Any]) -> list[str]:
        """Return the words of a command line that stand for some keywords."""
        words = []
        for name, given in keywords.items():
            flag = name_to_flag(name)
            for value in given if name in FLAGS and FLAGS[name].repeats else [given]:
                if isinstance(value, bool):
                    words.append(flag if value else name_to_flag(f"no_{name}"))
                elif isinstance(value, tuple | list):
                    words += [flag, *map(str, value)]
                elif isinstance(value, str) and value.startswith("-"):
                    words.append(f"{flag}={value}")
                elif value is not None:
                    shown = repr(value).removesuffix(".0") if isinstance(value, float) else value
                    words += [flag, str(shown)]
        return words

    def given(self) -> dict[str, Any]:
        """Return the options that make a choice, as keywords."""
        return {
            name: value
            for name, value in vars(self).items()
            if value is not None and not (FLAGS[name].repeats and not value)
        }

    @property
    def hints(self) -> Hints:
        return parse_hints(self.tempo, self.meter, self.key, self.pickup)

    @property
    def revision(self) -> Revision:
        return parse_revision(**{name: getattr(self, name) for name in REVISING})


FLAGS: dict[str, Flag] = {each.name: each.metadata["flag"] for each in fields(Options)}
REVISING = ("instrument", "tuning", "key", "start", "end")
"""The options that bear on what is heard or read."""


def name_to_flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def options_among(values: Mapping[str, Any]) -> Options:
    """Return the options among the arguments of a function.

    A switch that is off and a transposition by 0 are the defaults of released functions. So they
    leave a saved transcription's choices as they are.
    """
    chosen = {name: v for name, v in values.items() if name in FLAGS and v is not False}
    chosen["transpose"] = chosen.get("transpose") or None
    return Options(**chosen)


def without(options: Options, *names: str) -> Options:
    return replace(options, **dict.fromkeys(names))  # type: ignore[arg-type]


def _from_text(name: str, text: str) -> object:
    flag = FLAGS[name]
    try:
        if not flag.metavars:
            return {"true": True}[text]
        if not flag.repeats:
            return flag.read(text)
        return [tuple(x.split(" ", 1)) if flag.metavars[1:] else x for x in text.split(";")]
    except (KeyError, ValueError):
        raise KernscribeError(f"the {name} cannot be {text[:40]!r}") from None


def _time(value: Seconds) -> float:
    try:
        return parse_seconds(value) if isinstance(value, str) else float(value)
    except ValueError as error:
        raise KernscribeError(str(error)) from None


def _time_in_piece(value: Seconds) -> float:
    if not 0 <= (second := _time(value)) < math.inf:
        raise KernscribeError(f"a bar must start at 0 seconds or more, not {second:g}")
    return second


def parse_number(value: Factor, what: str) -> Fraction:
    """Read a number such as ``2``, ``0.5`` or ``"1/3"``. A decimal is taken for a near fraction."""
    text = str(value).strip().replace(",", ".")
    if not re.fullmatch(
        r"-?([0-9]{1,9}/0*[1-9][0-9]{0,8}|[0-9]{1,9}\.?|[0-9]{0,9}\.[0-9]{1,30})", text
    ):
        raise KernscribeError(f"{what} is a number, like 2, 0.5 or 1/3, not {text[:40]!r}")
    return Fraction(text) if "/" in text else Fraction(text).limit_denominator(192)


def _factor(value: Factor) -> Fraction:
    if (factor := parse_number(value, "a scale")) not in _FACTORS:
        raise KernscribeError(f"a scale must be 1/4, 1/2, 1, 2 or 4, not {factor}")
    return factor


def _beat(value: Factor) -> Fraction:
    return parse_number(value, "a beat")


def _in_bar(read: Callable[[Any], object]) -> Callable[[Any], tuple[int, object]]:
    def read_pair(pair: Any) -> tuple[int, object]:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise KernscribeError(f"a bar's number and a value are needed, not {str(pair)[:40]!r}")
        if not re.fullmatch(r"[0-9]{1,6}", bar := str(pair[0]).strip()):
            raise KernscribeError(f"a bar's number is a whole number, not {bar[:40]!r}")
        return int(bar), read(pair[1])

    return read_pair


_PLAIN_FORMS: dict[str, Callable[[Any], object]] = {
    "tempo": lambda tempo: tempo if isinstance(tempo, int) else float(tempo),
    "concert_pitch": bool,
    "literal": bool,
    "steady": bool,
    "start": _time,
    "end": _time,
    "scale": _factor,
    "bar_at": _time_in_piece,
    "no_bar_at": _time_in_piece,
    "unpin": _time_in_piece,
    "meter_from": _in_bar(str),
    "key_from": _in_bar(str),
    "scale_from": _in_bar(_factor),
    "fermata": _in_bar(_beat),
    "no_fermata": _in_bar(_beat),
}
"""Each of these options is kept in the one form that its function returns."""
