"""The notes that abc2midi plays, as an independent reading of ABC."""

import re
import subprocess
from dataclasses import replace

from kernscribe.cleaning.files import clean_converted
from kernscribe.cleaning.options import KEEP_ALL
from kernscribe.io.abc import read_abc
from tests.helpers.scores import sounding_notes

TICKS = 480
# abc2midi plays ornaments out, swings hornpipes, and obeys its own directives.
_PERFORMANCE = re.compile(r'"[^"]*"|![^!\s|]*!|(?<!\[)[.~HLMPRTuv](?!:)')
_PLAIN = "%%MIDI ratio 3 1\n%%MIDI chordattack 0\n"
_REPEATS = re.compile(r"\[[0-9][0-9,-]*|(?:\[?:*\|[|:\]]*|::+)(?:[0-9][0-9,-]*)?")


def tunes_of(text):
    return re.split(r"(?m)^(?=X:)", text)[1:]


def _is_field(line):
    return re.match(r"\s*(%|(?![A-Ga-g]:\|)[A-Za-z+]:)", line)


def without_repeats(tune):
    lines = [line for line in tune.split("\n") if not line.startswith("P:")]
    return "\n".join(line if _is_field(line) else _REPEATS.sub("|", line) for line in lines)


def abc2midi_notes(tune, folder):
    """Return each note's onset and offset in quarters, and its pitch."""
    lines = [
        line if _is_field(line) else _PERFORMANCE.sub("", line) or "%" * bool(line)
        for line in tune.split("\n")
        if not line.startswith(("R:", "%%MIDI"))
    ]
    text = re.sub(r"(?m)^K:.*\n", lambda key: key[0] + _PLAIN, "\n".join(lines), count=1)
    source, target = folder / "tune.abc", folder / "tune.mid"
    source.write_text(text, "utf-8")
    target.unlink(missing_ok=True)
    command = ["abc2midi", source, "-NGRA", "-NFER", "-o", target]
    with (folder / "tune.log").open("wb") as log:
        subprocess.run(command, stdout=log, stderr=log, check=False)
    return _midi_notes(target.read_bytes()) if target.exists() else []


def _midi_notes(data):
    """Read abc2midi's plain files, which have no running status, many times faster than mido."""
    notes = []
    for track in data.split(b"MTrk")[1:]:
        stream, now, held = iter(track[4:]), 0, {}
        for byte in stream:
            now += _variable(byte, stream)
            status, first = next(stream), next(stream)
            if status == 0xFF:
                for _ in range(_variable(next(stream), stream)):
                    next(stream)
            elif status >> 4 not in (12, 13):
                next(stream)
            if status >> 4 == 9:
                held[first] = now - 1
            elif status >> 4 == 8 and first in held:
                notes.append((held.pop(first) / TICKS, now / TICKS, first))
    return notes


def _variable(byte, stream):
    value = byte & 127
    while byte > 127:
        byte = next(stream)
        value = value << 7 | byte & 127
    return value


def _cleaned(tune):
    [converted] = read_abc(tune.encode(), "tune")
    return clean_converted(converted, replace(KEEP_ALL, repeats="play"), source="tune")


def first_difference(tune, folder, rewritten=None):
    """Return None if we play the same notes as abc2midi, or else the first that differ."""
    ours = [(float(on), float(off), midi) for on, off, midi in sounding_notes(_cleaned(tune).score)]
    theirs = abc2midi_notes(rewritten or tune, folder)

    def order(note):
        return round(note[0] * 12 + 0.01), note[2], note[1]

    ours, theirs = sorted(ours, key=order), sorted(theirs, key=order)
    for a, b in zip(ours, theirs, strict=False):
        if a[2] != b[2] or abs(a[0] - b[0]) > 0.03:
            return a, b
    return None if len(ours) == len(theirs) else (len(ours), len(theirs))


def with_opening_signs(tune):
    """Write out each ``|:`` that the standard implies, since abc2midi guesses these otherwise."""
    lines = tune.split("\n")
    music = "\n".join("" if _is_field(line) else line for line in lines).replace("[|]", "")
    signs = [sign for sign in _REPEATS.finditer(music) if sign[0] != "|"]
    openings, start, is_open = [], len(music) - len(music.lstrip()), False
    for sign, following in zip(signs, [*signs[1:], None], strict=False):
        is_ending = sign[0][-1].isdigit()
        if sign[0].startswith(":") and start is not None and not is_open:
            openings.append(start)
        if sign[0].startswith(":") or sign[0].endswith(":"):
            start, is_open = None, sign[0].endswith(":")
        leads_on = following and not music[sign.end() : following.start()].strip("\\\n |")
        if not (is_open or is_ending or (leads_on and following[0][-1].isdigit())):
            start = sign.end()
    for place in reversed(openings):
        music = f"{music[:place]} |: {music[place:]}"
    return "\n".join(new or old for new, old in zip(music.split("\n"), lines, strict=True))


def verdict(tune, folder):
    """Say how our reading of a tune stands to abc2midi's."""
    if not first_difference(tune, folder):
        return "same"
    plain = without_repeats(tune)
    if not first_difference(plain, folder):
        explicit = with_opening_signs(tune)
        return "other repeats" if first_difference(tune, folder, explicit) else "implied repeat"
    if "Cannot apply broken rhythm" in (folder / "tune.log").read_text(errors="replace"):
        return "broken rhythm"
    if not first_difference(re.sub(r"\{[^}]*\}", "", plain), folder):
        return "grace notes"
    findings = _cleaned(plain).findings
    return (
        "finding" if any(finding.reason != "split_bar" for finding in findings) else "other notes"
    )
