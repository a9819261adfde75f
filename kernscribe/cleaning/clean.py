"""The steps of cleaning, in order."""

from dataclasses import dataclass, replace
from itertools import pairwise

from kernscribe.cleaning.bars import Located, mend_bar
from kernscribe.cleaning.fermatas import share_fermatas
from kernscribe.cleaning.markings import tidy_markings
from kernscribe.cleaning.options import KEEP_ALL, CleanOptions
from kernscribe.cleaning.partial import append_bar, trim_pickup, without_false_bar_rest
from kernscribe.cleaning.reductions import reduce_bar
from kernscribe.cleaning.repeats import playing_order
from kernscribe.cleaning.ties import Place, mend_ties
from kernscribe.errors import ScoreError
from kernscribe.io.kern.draft import Draft, Finding
from kernscribe.io.kern.reader import kern_to_draft
from kernscribe.score import ZERO, Marking, Score


@dataclass(frozen=True)
class Cleaned:
    """A valid score, and what was done to make it so.

    Attributes:
        score: The score, in which every voice fills every bar and every tie has both ends.
        findings: Each repair, loss and reduction, in the order of the file.
        bars_read: The number of bars in the file as written, before repeats are unfolded.
        bars_lost: How many of those could not be repaired, and were left out.
    """

    score: Score
    findings: tuple[Finding, ...]
    bars_read: int
    bars_lost: int


def clean_kern(
    text: str, options: CleanOptions | None = None, *, source: str = "<text>"
) -> Cleaned:
    """Read and clean ``**kern`` text.

    Args:
        text: The contents of a ``**kern`` file.
        options: What to keep, and how to treat repeats. The default is ``CleanOptions()``.
        source: The name of the text in error messages, usually that of its file.

    Returns:
        The valid score, with a finding for everything that was changed.

    Raises:
        ScoreError: Not one bar can be read, or the text is past a limit.
    """
    options = options or CleanOptions()
    draft = kern_to_draft(text, source, written_pitch=options.written_pitch)
    return clean_draft(draft, options)


def clean_draft(draft: Draft, options: CleanOptions) -> Cleaned:
    """Repair and reduce what the ``**kern`` reader found."""
    findings = draft.findings
    _number_bars(draft)
    order = playing_order(draft, options.repeats, findings)
    following = [*draft.bars[1:], None]
    mended = [
        mend_bar(bar, after, draft.voice_count, findings)
        for bar, after in zip(draft.bars, following, strict=True)
    ]
    for index in sorted(set(range(len(mended))) - set(order)):
        bar = draft.bars[index]
        findings.append(
            Finding(bar.line, bar.number or 0, "reduction", "ending", "left out the bar")
        )
    located = _in_order(draft, mended, order, findings)
    if not located:
        loss = next((f for f in findings if f.action == "loss"), None)
        cause = f"has no bar that can be read: {loss.detail}" if loss else "has no bar to play"
        raise ScoreError(draft.source, loss.line if loss else 0, cause)
    located = _with_whole_ties(located, findings)
    located = [reduce_bar(bar, options, findings) for bar in located]
    if options.trim_pickup and len(located) > 1:
        line = located[0].lines[0][0][0]
        located[0], silence = trim_pickup(located[0])
        if silence:
            detail = f"removed {silence} quarters of rest before the pickup"
            findings.append(Finding(line, located[0].bar.number, "repair", "padded_pickup", detail))
    bars = [tidy_markings(without_false_bar_rest(item.bar)) for item in located]
    if any(finding.reason in ("chord_note", "split_spine") for finding in findings):
        bars = mend_ties(bars)
    if options.share_fermatas:
        for index, item in enumerate(located):
            if (shared := share_fermatas(bars[index])) is not bars[index]:
                bars[index], line = shared, item.lines[0][0][0]
                detail = "gave a fermata to the voices that lacked it"
                findings.append(Finding(line, shared.number, "repair", "fermata_shared", detail))
    names = tuple(draft.voice_names.get(voice, "") for voice in range(draft.voice_count))
    score = Score(tuple(bars), tuple(draft.references), names if any(names) else ())
    return Cleaned(score, tuple(sorted(set(findings))), len(mended), mended.count(None))


def kern_to_score(text: str, *, source: str = "<text>") -> Score:
    """Read ``**kern`` text as it is written, with repairs but no reductions."""
    return clean_kern(text, KEEP_ALL, source=source).score


def _number_bars(draft: Draft) -> None:
    """Number the bars that have no number.

    In a file with bar numbers, such a bar shares the number of the one before it. In a file with
    none, the bars are counted from 1.
    """
    bars = draft.bars
    numbered = any(bar.number is not None for bar in bars[1:])
    if bars[0].number is None:
        bars[0].number = max(0, (bars[1].number or 1) - 1) if numbered else 1
    for before, bar in pairwise(bars):
        if bar.number is None:
            bar.number = (before.number or 0) + (not numbered and not bar.continues)


def _in_order(
    draft: Draft, mended: list[Located | None], order: list[int], findings: list[Finding]
) -> list[Located]:
    """Return the bars in playing order. A lost bar leaves a gap, and its markings to the next."""
    tempos: list[float | None] = []
    tempo = None
    for bar in draft.bars:
        tempos.append(tempo)
        tempo = next((m.tempo for _, m in reversed(bar.markings) if m.tempo), tempo)
    tempos.append(tempo)
    bars: list[Located] = []
    carried: list[Marking] = []
    gap, previous = False, -1
    for index in order:
        source, located = draft.bars[index], mended[index]
        if tempos[index] and tempos[index] != tempos[previous + 1]:  # A jump changes the tempo.
            carried.append(Marking(tempo=tempos[index]))
        continues, previous = source.continues and index == previous + 1, index
        if located is None:
            gap = True
            carried += [marking._replace(offset=ZERO) for _, marking in source.markings]
            continue
        if gap or carried:
            markings = (*carried, *located.bar.markings)
            after_gap = gap or located.bar.after_gap
            located = replace(
                located, bar=replace(located.bar, markings=markings, after_gap=after_gap)
            )
            gap, carried = False, []
        if append_bar(bars, located, continues=continues) and not continues:
            detail = "joined two partial bars that make one"
            findings.append(
                Finding(source.line, bars[-1].bar.number, "repair", "split_bar", detail)
            )
    return bars


def _with_whole_ties(located: list[Located], findings: list[Finding]) -> list[Located]:
    def report(place: Place, reason: str, detail: str) -> None:
        item = located[place.bar]
        line = item.lines[place.voice][place.layer][place.event]
        detail = f"{detail} in voice {place.voice + 1}"
        findings.append(Finding(line, item.bar.number, "repair", reason, detail))

    bars = mend_ties([item.bar for item in located], report)
    return [Located(bar, item.lines) for bar, item in zip(bars, located, strict=True)]
