"""Apply options to a document as edits, in the one order that the command line uses too."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

from kernscribe.errors import KernscribeError
from kernscribe.io.text import plain_words
from kernscribe.notation.document import Document, Origin
from kernscribe.notation.document.beat_map import Barline
from kernscribe.notation.document.extent import printed_extent
from kernscribe.notation.edits.again import guessed_again, with_ornaments
from kernscribe.notation.edits.barring import (
    scaled,
    with_fermata,
    with_meter,
    with_pickup,
    with_tempo_mark,
)
from kernscribe.notation.edits.parts import warn_of_range, with_instrument
from kernscribe.notation.edits.pins import without_barline, without_pin
from kernscribe.notation.edits.taps import read_taps, with_pins, with_taps
from kernscribe.notation.guessing.naming import with_keys
from kernscribe.notation.hints import TEMPOS, Hints, parse_hints
from kernscribe.notation.options import Options, without
from kernscribe.notation.sequenced.grid import scale_for_tempo

LASTING = (
    *("tempo", "meter", "pickup", "key"),
    *("start", "end", "transpose", "concert_pitch", "literal", "title", "steady"),
)
"""The options that a document keeps. The others are done with once they are applied."""


def hints_for_guess(options: Options) -> Hints:
    """Return the hints for a guess. With a scale, the meter and pickup are those after scaling."""
    return (without(options, "meter", "pickup") if options.scale else options).hints


def noted(document: Document, edit: str, arguments: Mapping[str, Any]) -> Document:
    """Return the document with a record of an edit, in values that JSON can hold."""
    given = {name: value for name, value in arguments.items() if value is not None}
    record = json.loads(json.dumps({"edit": edit, **given}, default=str))
    return replace(document, edits=(*document.edits, record))


def noted_options(document: Document, options: Options) -> Document:
    """Return the document with a record of some options. It names no file, and lists no taps."""
    given = options.given() | ({} if options.beats is None else {"beats": True})
    return noted(document, "edited", given) if given else document


def with_options(document: Document, options: Options) -> Document:
    """Return a document under further options. Only a tempo, or `ignore_grid`, guesses again.

    Raises:
        KernscribeError: An option cannot hold.
    """
    if options.tuning:
        raise KernscribeError(f"{document.source}: a tuning needs the recording; use transpose")
    if instrument := options.revision.instrument:
        document = with_instrument(document, instrument)
    is_literal = document.options.literal if options.literal is None else options.literal
    document, hints = _keeping(document, without(options, "literal")), Hints()
    is_tapped = any(bar.barline is Barline.TAPPED for bar in document.beat_map.bars)
    is_guessed = document.origin is Origin.PERFORMANCE and not is_tapped
    if (options.tempo and is_guessed) or (options.ignore_grid and document.origin is Origin.GRID):
        hints = hints_for_guess(replace(document.options, scale=options.scale))
        document = guessed_again(document, hints)
        options = replace(without(options, "start", "end"), literal=is_literal)
    elif options.tempo and not options.beats:
        factor = scale_for_tempo(options.tempo, document.beat_map.tempos[0][1])
        document = with_tempo_mark(scaled(document, factor), options.tempo)
    document = after_guess(document, options, hints)
    if instrument:
        warn_of_range(document)
    return document


def after_guess(document: Document, options: Options, hints: Hints) -> Document:
    """Apply the options that a guess under some `hints` has not met already."""
    guess = _keeping(document, without(options, "literal"))
    guess = replace(guess, keeps_meters=guess.keeps_meters or bool(hints.meter))
    document = _from_bars(_barred(guess, options, hints), options)
    if options.literal is not None and options.literal != bool(document.options.literal):
        document = with_ornaments(document, wanted=not options.literal)
        document = _keeping(document, Options(literal=options.literal))
    # The spelling depends on the rhythm, so a key comes last, as it would on a saved transcription.
    is_respelt = document.origin is not Origin.DECODER and document.notes is not guess.notes
    if options.key and (not hints.key or is_respelt):
        document = replace(with_keys(document, options.hints.key), keeps_keys=False)
    for number, key in sorted(options.key_from):
        document = with_keys(document, Options(key=key).hints.key, bar=_bar_from(document, number))
        document = replace(document, keeps_keys=True)
    for pairs, is_wanted in ((options.no_fermata, False), (options.fermata, True)):
        for number, beat in pairs:
            document = with_fermata(document, number, Fraction(beat), wanted=is_wanted)
    printed_extent(document)  # It refuses a trimming that leaves nothing.
    return document


def _barred(document: Document, options: Options, hints: Hints) -> Document:
    """Apply the meter, the pickup, the taps and the pins, and the scale."""
    wanted, scale = options.hints, Fraction(options.scale or 1)
    for second in options.unpin:
        document = without_pin(document, float(second))
    # A scale leaves the barlines as they are, so it waits until they are mended if it can.
    if options.scale and (wanted.meter, wanted.pickup) != (None, None):
        document, scale = _scaled(document, scale, 0), Fraction(1)
        document = _keeping(document, Options(meter=options.meter, pickup=options.pickup))
    if wanted.meter and not hints.meter:
        document = with_meter(document, wanted.meter)
    if wanted.pickup is not None and hints.pickup is None:
        document = with_pickup(document, wanted.pickup)
    if options.beats is not None:
        document = with_taps(document, read_taps(options.beats))
    for second in sorted(map(float, options.no_bar_at)):
        document = without_barline(document, second)
    document = with_pins(document, [float(second) for second in options.bar_at])
    return document if scale == 1 else _scaled(document, scale, 0)


def _from_bars(document: Document, options: Options) -> Document:
    """Change the scale and the meter from some bars on, counted as earlier changes left them."""
    changes = [(bar, 0, str(factor)) for bar, factor in options.scale_from]
    for number, is_meter, value in sorted([*changes, *((b, 1, m) for b, m in options.meter_from)]):
        bar = _bar_from(document, number)
        if not is_meter:
            document = _scaled(document, Fraction(value), bar)
        elif meter := parse_hints(None, value, None).meter:
            document = with_meter(document, meter, bar)
            document = replace(document, options=without(document.options, "meter"))
    return document


def _bar_from(document: Document, number: int) -> int:
    """Return a printed bar's index. A change from the first also reaches what is trimmed off."""
    extent = printed_extent(document)
    index = extent.bar_index(number, document.source)
    return index * (index > extent.bars.start)


def _scaled(document: Document, factor: Fraction, bar: int) -> Document:
    """Scale a document, and the hints that it keeps."""
    document, old = scaled(document, factor, bar), document.options
    if bar:
        return replace(document, options=without(old, "meter"))
    hints, meter = old.hints, document.beat_map.bars[0].meter
    tempo = hints.tempo and hints.tempo * float(factor)
    new = Options(tempo=tempo if tempo and TEMPOS[0] <= tempo <= TEMPOS[1] else None)
    document = replace(document, options=without(old, "tempo", "meter", "pickup"))
    pickup = None if hints.pickup is None else hints.pickup * factor
    with suppress(KernscribeError):  # They may now be too short or too long to be hints.
        new = replace(new, meter=hints.meter and str(meter), pickup=pickup)
    return _keeping(document, new)


def _keeping(document: Document, options: Options) -> Document:
    """Return the document with the lasting options that are given in place of its own."""
    given = {name: value for name, value in options.given().items() if name in LASTING}
    if "title" in given:
        given["title"] = plain_words(given["title"])
    if "pickup" in given:
        given["pickup"] = str(options.hints.pickup)
    elif "meter" in given or "start" in given:  # The old pickup may no longer fit.
        given["pickup"] = None
    merged = document.options.given() | given
    kept = {name: value for name, value in merged.items() if value or name == "title"}
    return replace(document, options=Options(**kept))
