"""Stage ``synthesize``: one FLAC file a score, holding its performances one after another.

The performances of a split that is not in ``synthesize.splits`` are only played as timed notes, and
their takes hold no audio.
"""

import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import soundfile

from kernscribe.cleaning import kern_to_score
from kernscribe.errors import KernscribeError
from kernscribe.io.audio import Audio
from kernscribe.io.process import run_stage
from kernscribe.project.params import Params
from kernscribe.project.storage import outputs, tables
from kernscribe.project.storage.cache import CachedResult, ResultCache
from kernscribe.project.storage.layout import DATA, kern_path
from kernscribe.project.storage.tables import Record
from kernscribe.project.workers import Compute
from kernscribe.score import Score
from pipeline.corpora.pieces import is_timed, piece_to_notes, with_pieces
from pipeline.corpora.recordings import read_cut
from pipeline.performance.arranging import arrange, pressed_notes
from pipeline.performance.humaniser import humanise
from pipeline.performance.passages import arranged
from pipeline.performance.playing import MidiNote, Rendition, play
from pipeline.performance.sound import Sound, Style
from pipeline.synthesis.soundfonts import SynthParams, sound_identity
from pipeline.synthesis.studio import record

TAKES = {
    "performance": str,
    "score": str,
    "audio": str,
    "checksum": str,
    "sample_rate": int,
    "start": int,
    "samples": int,
    "bar_times": list[float],
    "row_times": list[float],
}
NOTES = {"performance": str, **MidiNote.__annotations__}

Music = str | list[MidiNote]
"""A ``**kern`` score, or timed notes."""


class Job(NamedTuple):
    """A score's performances, each soundfont's `sound_identity`, and the audio of recordings."""

    key: str
    music: Music
    performances: list[Record]
    params: SynthParams
    sound: Sound
    sounds: dict[str, tuple[str, str]]
    recorded: dict[str, Audio]


def perform_passage(passage: Score, plan: Record, job: Job) -> tuple[Audio, Rendition]:
    """Return a performance's audio, and its times. A recording's barlines are only estimated."""
    if plan["recording"]:
        audio = job.recorded[plan["id"]]
        places = np.cumsum([0, *(float(bar.length) for bar in passage.bars)])
        bar_times = places / places[-1] * len(audio) / job.params.sample_rate
        return audio, Rendition([], bar_times.tolist(), [], [])
    manner = {key: plan[key] for key in ("tempo_scale", "fermata", "seed")}
    rendition = play(passage, expression=job.sound.expression, **manner)
    style, rng = Style.of(plan), np.random.default_rng(plan["seed"])
    if any(style):
        rendition = humanise(rendition, style, rng)
    return _rendered(rendition, plan, job, rng), rendition


def _rendered(rendition: Rendition, plan: Record, job: Job, rng: np.random.Generator) -> Audio:
    if plan["split"] not in job.params.splits:
        return np.zeros(0, np.float32)
    return record(rendition, plan, job.params, rng, job.sound)


def perform_piece(notes: list[MidiNote], plan: Record, job: Job) -> tuple[Audio, Rendition]:
    """Return the audio and notes of timed notes. Their lengths already include the pedal."""
    if plan.get("scoring"):
        played = arrange(notes, plan, job.sound.programs).notes
    else:
        played = [note._replace(midi=note.midi + plan["semitones"]) for note in notes]
    rendition = Rendition(played, [0, plan["to_second"] - plan["from_second"]], [], [])
    if plan["recording"]:
        return job.recorded[plan["id"]], rendition
    return _rendered(rendition, plan, job, np.random.default_rng(plan["seed"])), rendition


def _performed(job: Job) -> Iterator[tuple[Audio, Rendition]]:
    if not isinstance(job.music, str):
        return (perform_piece(job.music, plan, job) for plan in job.performances)
    score = kern_to_score(job.music, source=job.performances[0]["score"])
    return (perform_passage(arranged(score, plan), plan, job) for plan in job.performances)


def synthesize(job: Job) -> CachedResult:
    """Return a score's FLAC, with its takes and notes as metadata."""
    for soundfont, identity in job.sounds.items():
        if sound_identity(soundfont) != identity:
            raise KernscribeError(f"a worker has another FluidSynth version or {soundfont}")
    flac, rate = io.BytesIO(), job.params.sample_rate
    takes: list[Record] = []
    columns: dict[str, list[object]] = {name: [] for name in NOTES}
    with soundfile.SoundFile(
        flac, "w", rate, 1, "PCM_16", format="FLAC", compression_level=0
    ) as file:
        for plan, (audio, rendition) in zip(job.performances, _performed(job), strict=True):
            notes, bar_times, row_times, _ = rendition
            takes.append(
                {
                    "performance": plan["id"],
                    "start": file.frames,
                    "samples": len(audio),
                    "bar_times": bar_times,
                    "row_times": row_times,
                }
            )
            audio *= 32767 / float(max(audio.max(initial=1), -audio.min(initial=0)))  # Never clip.
            file.write(np.rint(audio, out=audio).astype(np.int16))
            columns["performance"] += [plan["id"]] * len(notes)
            for name, values in zip(MidiNote._fields, zip(*notes, strict=True), strict=False):
                columns[name] += values
    return CachedResult(job.key, flac.getvalue(), {"takes": takes, "notes": columns})


def _with_recordings(job: Job) -> Job:
    cuts = (plan for plan in job.performances if plan["recording"])
    return job._replace(recorded={c["id"]: read_cut(c, job.params.sample_rate) for c in cuts})


def _sounding_notes(piece: Record) -> list[MidiNote]:
    return [MidiNote(*note, voice=0) for note in piece_to_notes(piece)]


def _music() -> Iterator[tuple[Music, list[Record]]]:
    if is_timed():
        return (
            (pressed_notes(piece) if plans[0].get("scoring") else _sounding_notes(piece), plans)
            for piece, plans in with_pieces("performances")
        )
    by_score = tables.read_by_score("performances")
    return ((kern_path("tempo", score).read_text("utf-8"), plans) for score, plans in by_score)


def main() -> None:
    params = Params()
    settings = params.get("synthesize", SynthParams)
    sound = params.of_corpus("sound", Sound)
    fetched = [each.identity() for each in (*sound.libraries, sound.rooms) if each]
    cache = ResultCache("synthesize", params.corpus)
    keys: dict[str, str] = {}

    def jobs() -> Iterator[tuple[str, Callable[[], Job]]]:
        for music, plans in _music():
            sounds = {
                p["soundfont"]: sound_identity(p["soundfont"])
                for p in plans
                if p["soundfont"] and p["split"] in settings.splits
            }
            # Which other splits are rendered makes no difference to this score's audio.
            own = tuple(sorted({p["split"] for p in plans}.intersection(settings.splits)))
            keys[plans[0]["score"]] = key = cache.key(
                music,
                plans,
                settings.model_copy(update={"splits": own}),
                sounds,
                fetched,
                sound.programs,
                sound.expression,
            )
            yield (
                key,
                partial(_with_recordings, Job(key, music, plans, settings, sound, sounds, {})),
            )

    compute = params.get("compute", Compute)
    cache.fill(synthesize, jobs, compute)
    outputs.clear("synthesize")
    with tables.writing("takes", TAKES) as takes, tables.writing("notes", NOTES) as notes:
        for score, key in keys.items():
            path = DATA / "synthesize/audio" / f"{score}.flac"
            checksum, metadata = cache.deliver(key, path)
            shared = {"score": score, "audio": path.as_posix(), "checksum": checksum}
            takes(
                {**take, **shared, "sample_rate": settings.sample_rate}
                for take in metadata["takes"]
            )
            notes(metadata["notes"])
    cache.prune(compute)


if __name__ == "__main__":
    run_stage("pipeline.synthesize")
