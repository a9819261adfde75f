"""The subcommands' arguments and flags."""

import argparse
from importlib.metadata import version
from pathlib import Path
from typing import Any

from kernscribe.notation.options import FLAGS, name_to_flag

_FORMATS = ("krn", "musicxml", "mxl", "mid", "ly", "svg", "pdf", "beats", "kernscribe")
_REDUCTIONS = ("chords", "split-spines", "grace-notes", "ornaments")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kernscribe", description="Audio in, a musical score out."
    )
    parser.add_argument("--version", action="version", version=version("kernscribe"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    _add_transcribe(commands.add_parser("transcribe", help="write the score of a recording"))
    _add_notate(commands.add_parser("notate", help="write the score of MIDI, or a saved one"))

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
    _add_score_options(parser, "transcribe")
    add("--model", type=Path, metavar="DIR", help="an exported model (default: the packaged one)")
    add(
        "--voices", type=int, metavar="N", help="the most staves to write (default: all that sound)"
    )
    add("-q", "--quiet", action="store_true", help="show no progress bar")


def _add_notate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "performances",
        nargs="+",
        type=Path,
        metavar="PERFORMANCE",
        help="MIDI, or a .kernscribe file",
    )
    _add_score_options(parser, "notate")


def _add_score_options(parser: argparse.ArgumentParser, command: str) -> None:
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
    add(
        "--alternatives",
        type=int,
        metavar="N",
        help="write the N likeliest notations into the folder that -o names, and list them",
    )
    for name, flag in FLAGS.items():
        if flag.command not in ("", command):
            continue
        if not flag.metavars:
            # A saved transcription keeps most switches, so those can also be turned off.
            action: Any = "store_true" if flag.command else argparse.BooleanOptionalAction
            add(name_to_flag(name), action=action, default=None, help=flag.help)
            continue
        is_pair = len(flag.metavars) > 1
        add(
            name_to_flag(name),
            action="append" if flag.repeats else "store",
            nargs=2 if is_pair else None,
            type=flag.read,
            metavar=flag.metavars if is_pair else flag.metavars[0],
            help=flag.help,
        )


def _add_repeats(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--repeats",
        choices=("skip", "play", "written"),
        default=default,
        help=f"leave repeats out, play them, or keep every bar once (default: {default})",
    )
