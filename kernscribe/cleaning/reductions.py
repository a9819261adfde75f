"""Reduce each voice to one line of plain notes, as Román et al. (2019) do."""

from collections import Counter
from dataclasses import replace

from kernscribe.cleaning.bars import Located
from kernscribe.cleaning.options import CleanOptions
from kernscribe.io.kern.draft import Finding
from kernscribe.score import Voice


def _is_plain(voice: Voice) -> bool:
    return len(voice) == 1 and not any(
        len(event.notes) > 1 or event.ornaments or not event.duration for event in voice[0]
    )


def reduce_bar(located: Located, options: CleanOptions, findings: list[Finding]) -> Located:
    """Return the bar reduced, with one finding for each kind of thing removed from it."""
    if all(map(_is_plain, located.bar.voices)):
        return located
    counts: Counter[str] = Counter()
    first_lines: dict[str, int] = {}

    def removed(reason: str, line: int, count: int = 1) -> None:
        counts[reason] += count
        first_lines.setdefault(reason, line)

    voices, voice_lines = [], []
    for voice, lines in zip(located.bar.voices, located.lines, strict=True):
        layers = []
        for layer, layer_lines in zip(voice, lines, strict=True):
            kept = []
            for event, line in zip(layer, layer_lines, strict=True):
                if not options.keep_grace_notes and not event.duration:
                    removed("grace_note", line)
                    continue
                plain = event
                if len(event.notes) > 1 and not options.keep_chords:
                    removed("chord_note", line, len(event.notes) - 1)
                    plain = plain._replace(notes=event.notes[:1])
                if event.ornaments and not options.keep_ornaments:
                    removed("ornament", line)
                    plain = plain._replace(ornaments="")
                kept.append((plain, line))
            layers.append(kept)
        if len(layers) > 1:
            layers = [layer for layer in layers if any(e.notes for e, _ in layer)] or layers[:1]
        if len(layers) > 1 and not options.keep_split_spines:
            removed("split_spine", layers[1][0][1], len(layers) - 1)
            layers = layers[:1]
        voices.append(tuple(tuple(event for event, _ in layer) for layer in layers))
        voice_lines.append(tuple(tuple(line for _, line in layer) for layer in layers))
    for reason, count in counts.items():
        detail = f"removed {count} {reason.replace('_', ' ')}{'s' * (count > 1)}"
        findings.append(
            Finding(first_lines[reason], located.bar.number, "reduction", reason, detail)
        )
    return Located(replace(located.bar, voices=tuple(voices)), tuple(voice_lines))
