"""The subcommands' arguments and flags."""

import argparse
from importlib.metadata import version
from pathlib import Path

_FORMATS = ("krn", "musicxml", "mxl", "mid", "ly", "svg", "pdf")
_REDUCTIONS = ("chords", "split-spines", "grace-notes", "ornaments")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kernscribe", description="Audio in, a musical score out."
    )
    parser.add_argument("--version", action="version", version=version("kernscribe"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    _add_transcribe(commands.add_parser("transcribe", help="write the score of a recording"))
    _add_notate(commands.add_parser("notate", help="write the score of a MIDI file"))

    serve = commands.add_parser(
        "serve", help="open a page on which to transcribe, hear and correct"
    )
    serve.add_argument(
        "--port", type=int, metavar="N", help="0 for any free one (default: 8440, if it is free)"
    )
    serve.add_argument("--no-browser", action="store_true", help="only print the page's address")

    clean = commands.add_parser(
        "clean",
        help="repair scores, and write them as valid **kern",
        epilog="Each movement or tune of a file becomes a score; with -o they are numbered "
        "NAME-1.krn, NAME-2.krn and so on.",
    )
    clean.add_argument(
        "scores", nargs="+", type=Path, metavar="SCORE", help="**kern, MusicXML or ABC"
    )
    clean.add_argument(
        "-o",
        "--output",
        metavar="PATH",
        help="a file, or a folder for several (default: standard output)",
    )
    _add_repeats(clean, "skip")
    for name in _REDUCTIONS:
        clean.add_argument(
            f"--keep-{name}", action="store_true", help=f"keep {name.replace('-', ' ')}"
        )
    clean.add_argument(
        "--keep-pickup-rests", action="store_true", help="leave a padded pickup padded"
    )
    clean.add_argument(
        "--share-fermatas", action="store_true", help="give a fermata to every voice"
    )
    clean.add_argument(
        "--written-pitch", action="store_true", help="notes under *ITr are as written"
    )

    compare = commands.add_parser("compare", help="score an estimate against a reference")
    compare.add_argument(
        "reference", type=Path, metavar="REFERENCE", help="**kern, MusicXML, ABC or MV2H text"
    )
    compare.add_argument("estimate", type=Path, metavar="ESTIMATE")
    compare.add_argument("--json", action="store_true", help="print JSON")
    _add_repeats(compare, "written")

    inspect = commands.add_parser("inspect", help="look at a project's stages, tables and samples")
    inspect.add_argument("what", nargs="?", metavar="STAGE|TABLE|SAMPLE_ID|params")
    inspect.add_argument(
        "-o", "--output", type=Path, metavar="PATH", help="a sample's HTML, or a table's CSV"
    )
    inspect.add_argument(
        "-n", "--rows", type=int, default=20, help="rows to show; 0 for all (default: 20)"
    )

    init = commands.add_parser("init", help="lay out a DVC project to edit and run")
    init.add_argument("folder", type=Path, metavar="DIR")
    return parser


def _add_transcribe(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("audio", nargs="+", type=Path, metavar="AUDIO", help="WAV, FLAC, MP3, OGG, Opus or M4A")
    _add_score_options(parser)
    add("--model", type=Path, metavar="DIR", help="an exported model (default: the packaged one)")
    add(
        "--voices", type=int, metavar="N", help="the most staves to write (default: all that sound)"
    )
    add("--tuning", type=float, metavar="HZ", help="the pitch of A4, such as 415 (default: found)")
    add("-q", "--quiet", action="store_true", help="show no progress bar")


def _add_notate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("performances", nargs="+", type=Path, metavar="PERFORMANCE", help="MIDI")
    _add_score_options(parser)
    parser.add_argument(
        "--ignore-grid", action="store_true", help="treat a sequencer's file as a performance"
    )


def _add_score_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-o",
        "--output",
        metavar="PATH",
        help=f"a file ending in .{', .'.join(_FORMATS)}, or a folder for several "
        "(default: standard output)",
    )
    add(
        "--format",
        type=lambda text: text.lower().removeprefix("."),
        choices=_FORMATS,
        help="for a folder or standard output (default: krn)",
    )
    add("--tempo", type=float, metavar="BPM", help="quarter notes a minute")
    add("--meter", metavar="3/4", help="the time signature")
    add("--key", metavar="G", help="the key, such as G, Bb or F#m")
    add(
        "--pickup",
        metavar="QUARTERS",
        help="from the first note to the next barline, such as 1 or 1/2; 0 if it is on one",
    )
    add(
        "--alternatives",
        type=int,
        metavar="N",
        help="write the N likeliest notations into the folder that -o names, and list them",
    )
    add("--instrument", metavar="NAME", help="write for this, such as piano, viola or alto-sax")
    add("--concert-pitch", action="store_true", help="print transposing instruments as they sound")
    add(
        "--literal",
        action="store_true",
        help="write every note out, with no ornaments, dynamics or pedal marks",
    )
    add(
        "--transpose", type=int, default=0, metavar="SEMITONES", help="move up, or down if negative"
    )
    add("--start", type=float, metavar="SECONDS", help="leave out the notes that begin before this")
    add("--end", type=float, metavar="SECONDS", help="leave out the notes that begin from this on")
    add("--title", metavar="TEXT", help="the title (default: the file's name)")
    add("--steady", action="store_true", help="write MIDI as notated, at one tempo")


def _add_repeats(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--repeats",
        choices=("skip", "play", "written"),
        default=default,
        help=f"leave repeats out, play them, or keep every bar once (default: {default})",
    )
