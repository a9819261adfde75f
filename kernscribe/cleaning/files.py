"""Read and clean a score file of any supported format."""

import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path

from kernscribe.cleaning.clean import Cleaned, clean_draft, clean_kern
from kernscribe.cleaning.options import CleanOptions
from kernscribe.errors import ScoreError
from kernscribe.io.conversion.kern import UNREADABLE, Converted
from kernscribe.io.kern.reader import kern_to_draft
from kernscribe.io.score_files import ScoreFile, read_score_file
from kernscribe.io.text import bytes_to_text


def clean_file(path: str | PathLike[str], options: CleanOptions | None = None) -> Cleaned:
    """Read and clean a ``**kern``, MusicXML or ABC file as one score.

    The movements of a MusicXML file follow one another in that score. Of several ABC tunes, only
    the first is read. Both cases give a warning, and `clean_scores` returns each score apart.

    Args:
        path: The file. Its format is told by its contents.
        options: What to keep, and how to treat repeats. The default is ``CleanOptions()``.

    Returns:
        The valid score, with a finding for everything that was changed. The findings for MusicXML
        have bar numbers, and 0 for a line.

    Raises:
        ScoreError: The file cannot be read, is past a limit, or has no readable bar.
    """
    file = read_score_file(Path(path))
    if file.format == "kern":
        return clean_kern(bytes_to_text(file.data), options, source=file.source)
    scores = file.convert()
    if len(scores) > 1:
        is_abc = file.format == "abc"
        what = "tunes, of which only the first was" if is_abc else "movements, which were all"
        warnings.warn(
            f"{file.source}: holds {len(scores)} {what} read as one score; "
            "`kernscribe clean` and `clean_scores` give each apart",
            stacklevel=2,
        )
        scores = scores if is_abc else file.convert(split=False)
    return clean_converted(scores[0], options, source=file.source)


def clean_scores(path: str | PathLike[str], options: CleanOptions | None = None) -> list[Cleaned]:
    """Read and clean each movement of a MusicXML file, or each tune of an ABC file.

    A score that cannot be read is left out with a warning, as long as another can.

    Args:
        path: The file. Its format is told by its contents, and a ``**kern`` file is one score.
        options: What to keep, and how to treat repeats. The default is ``CleanOptions()``.

    Returns:
        The valid scores, in the order of the file.

    Raises:
        ScoreError: The file cannot be read, is past a limit, or has no readable bar.
    """
    outcomes = clean_each(read_score_file(Path(path)), options)
    errors = [outcome for outcome in outcomes if isinstance(outcome, ScoreError)]
    if len(errors) == len(outcomes):
        raise errors[0]
    for error in errors:
        warnings.warn(f"{error}; this score was left out", stacklevel=2)
    return [outcome for outcome in outcomes if isinstance(outcome, Cleaned)]


def clean_each(file: ScoreFile, options: CleanOptions | None) -> list[Cleaned | ScoreError]:
    """Return each score of a file, or the reason why that one cannot be read."""
    if file.format == "kern":
        return [clean_kern(bytes_to_text(file.data), options, source=file.source)]
    outcomes: list[Cleaned | ScoreError] = []
    for converted in file.convert():
        try:
            outcomes.append(clean_converted(converted, options, source=file.source))
        except ScoreError as error:
            outcomes.append(error)
    return outcomes


def clean_converted(converted: Converted, options: CleanOptions | None, *, source: str) -> Cleaned:
    """Clean a converted score. All findings name the lines of the original file."""
    if converted.refusal:
        raise converted.refusal
    try:
        draft = kern_to_draft(converted.kern, source)
        faults = {f.bar: f.detail for f in converted.findings if f.reason == UNREADABLE}
        for bar in draft.bars:
            if bar.fault and bar.number in faults:
                bar.fault = (bar.fault[0], UNREADABLE, faults[bar.number])
        cleaned = clean_draft(draft, options or CleanOptions())
    except ScoreError as error:
        raise ScoreError(source, converted.original_line(error.line), error.cause) from None
    findings = [f._replace(line=converted.original_line(f.line)) for f in cleaned.findings]
    findings += [finding for finding in converted.findings if finding.reason != UNREADABLE]
    return replace(cleaned, findings=tuple(sorted(findings, key=lambda f: (f.line, f.bar))))
