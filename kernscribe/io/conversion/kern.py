"""Write a movement as ``**kern`` text that is yet to be cleaned."""

from bisect import bisect_right
from typing import NamedTuple

from kernscribe.errors import ScoreError
from kernscribe.io.conversion.bars import measures_to_bars
from kernscribe.io.conversion.form import MAX_PLAYED_SPANS, Form, find_form
from kernscribe.io.conversion.measures import MAX_LAYERS, Movement, Remark
from kernscribe.io.kern.draft import Finding
from kernscribe.io.kern.writer import score_to_kern
from kernscribe.score import Score

UNREADABLE = "bad_token"
"""The reason of the finding for a bar that cannot be read. The text has a ``?`` in such a bar."""


class Converted(NamedTuple):
    """A score of another format as ``**kern``.

    Attributes:
        kern: The text.
        findings: What the conversion itself changed or left out.
        lines: For each bar, its first line in `kern` and its line in the original file. It is
            empty for a format whose lines mean nothing to people.
        refusal: Why there is no text, for one unreadable tune in a file of several.
    """

    kern: str
    findings: tuple[Finding, ...] = ()
    lines: tuple[tuple[int, int], ...] = ()
    refusal: ScoreError | None = None

    def original_line(self, line: int) -> int:
        """Return the line of the original file that a line of `kern` came from, or 0."""
        index = bisect_right(self.lines, line, key=lambda pair: pair[0])
        return self.lines[max(0, index - 1)][1] if self.lines else 0


def movement_to_kern(movement: Movement, source: str) -> Converted:
    """Return a movement as ``**kern``. `source` names its file in messages."""
    measures = movement.measures
    form = find_form([measure.signs for measure in measures], movement.sections)
    if len(form.played) > MAX_PLAYED_SPANS:
        cause = f"has more than the limit of {MAX_PLAYED_SPANS:,} repeated passages"
        raise ScoreError(source, measures[0].line, cause)
    for measure in measures:
        if any(len(staff.layers) > MAX_LAYERS for staff in measure.staves):
            measure.fault = f"a staff has more than the limit of {MAX_LAYERS} voices"
        if measure.fault:
            measure.remarks = [r for r in measure.remarks if r.action == "loss"]
            measure.remarks.append(Remark("loss", UNREADABLE, measure.fault))
    bars = tuple(measures_to_bars(measures))
    score = Score(bars, tuple(movement.references), tuple(reversed(movement.names)))
    lines: list[str] = []
    origins: list[tuple[int, int]] = []
    for line in score_to_kern(score).split("\n"):
        lines.append(line)
        if line[:1] == "=" and line[:2] != "==":
            index = len(origins)
            origins.append((len(lines), measures[index].line))
            tokens = _form_tokens(form, index) + ["?"] * bool(measures[index].fault)
            lines += ["\t".join([t] * (line.count("\t") + 1)) for t in tokens]
    findings = tuple(
        Finding(measure.line, measure.number, *remark)
        for measure in measures
        for remark in dict.fromkeys(measure.remarks)
    )
    return Converted("\n".join(lines), findings, tuple(origins) if measures[0].line else ())


def _form_tokens(form: Form, index: int) -> list[str]:
    """Return the expansion lists and the label that open the bar at `index`, if it needs any."""
    if index not in form.labels or form.played == form.skipped == list(form.labels.values()):
        return []
    lists = [f"*>[{','.join(form.played)}]", f"*>norep[{','.join(form.skipped)}]"]
    return [*lists * (not index), f"*>{form.labels[index]}"]
