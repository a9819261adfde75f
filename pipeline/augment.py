"""Stage ``augment``: plan the performances, and label the samples that will be cut from them.

Overlapping training fragments share one performance of their passage, in several renditions.
A validation or test fragment is performed alone, once, and untransposed. A fragment of a recording
is its own performance; in the training split it is synthesised as well. A piece of timed notes is
performed whole, unless the corpus has `scorings`, in which each segment is performed alone.
"""

from functools import partial

from kernscribe.io.process import run_stage
from kernscribe.project.params import Params
from kernscribe.project.storage import outputs, tables
from kernscribe.project.storage.layout import kern_path
from kernscribe.project.workers import Compute, map_jobs
from pipeline.corpora.manifest import CUT
from pipeline.corpora.pieces import is_timed, with_pieces
from pipeline.performance.arranging import plan_arrangements
from pipeline.performance.passages import AugmentParams, CorpusAugment, Plan, plan_score
from pipeline.performance.pieces import plan_piece
from pipeline.performance.sound import Sound, Style
from pipeline.segmentation.vocabulary import Vocabulary

PERFORMANCES = {
    "id": str,
    "score": str,
    "split": str,
    "voices": list[int],
    "start": int,
    "bars": int,
    "tempo_scale": float,
    "semitones": int,
    "fifths": int,
    "programs": list[int],
    "soundfont": str,
    "fermata": float,
    **Style.__annotations__,
    "players": list[str],
    "room": str,
    "phone": bool,
    "scoring": str,
    "seed": int,
    **CUT,
    "figured": bool,
    "kern": str,
}
"""A performance has `kern` only if it plays a published fragment's own score."""
SAMPLES = {
    "id": str,
    "score": str,
    "work": str,
    "composer": str,
    "split": str,
    "fragment": str,
    "performance": str,
    "recording": str,
    "real": bool,
    "start": int,
    "bars": int,
    "from_second": float,
    "to_second": float,
    "meters": list[str],
    "tempos": list[float],
    "sharps": int,
    "label": str,
}


def main() -> None:
    params = Params()
    plan = Plan(
        params.get("augment", AugmentParams),
        params.of_corpus("augment", CorpusAugment),
        params.of_corpus("sound", Sound),
        params.get("fragment.vocabulary", Vocabulary),
        params.get("seed", int),
    )
    if plan.sound.rooms:
        plan.sound.rooms.paths()  # They are fetched once here, and not by every worker at once.
    compute, total = params.get("compute", Compute), tables.count_scores("fragments")
    if is_timed():
        pieces = with_pieces("fragments")
        work = partial(plan_arrangements if plan.corpus.scorings else plan_piece, plan=plan)
        planned = map_jobs(work, pieces, compute, title="augment", total=total)
    else:
        scores = (
            (kern_path("tempo", score).read_text("utf-8"), fragments)
            for score, fragments in tables.read_by_score("fragments")
        )
        planned = map_jobs(
            partial(plan_score, plan=plan), scores, compute, title="augment", total=total
        )
    outputs.clear("augment")
    with (
        tables.writing("performances", PERFORMANCES) as performances,
        tables.writing("samples", SAMPLES) as samples,
    ):
        for rows in planned:
            performances(rows[0])
            samples(rows[1])


if __name__ == "__main__":
    run_stage("pipeline.augment")
