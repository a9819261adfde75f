"""``kernscribe compare``: error rates, error kinds and MV2H for two scores, in per cent."""

import json
import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from kernscribe.cleaning.files import clean_file
from kernscribe.cleaning.options import KEEP_ALL, CleanOptions
from kernscribe.errors import KernscribeError
from kernscribe.io.text import bytes_to_text, read_bytes
from kernscribe.metrics.comparison import compare
from kernscribe.metrics.mv2h import Mv2h, Piece, mv2h_aligned, mv2h_unaligned, text_to_piece
from kernscribe.score import Score


def main(arguments: Namespace) -> None:
    paths = arguments.reference, arguments.estimate
    are_pieces = [path.suffix.lower() == ".txt" and "**" not in _text(path) for path in paths]
    if all(are_pieces):
        pieces = _piece(paths[0]), _piece(paths[1])
        figures = _mv2h(mv2h_unaligned(*pieces), mv2h_aligned(*pieces))
    elif any(are_pieces):
        raise KernscribeError(
            f"{paths[are_pieces.index(True)]}: MV2H text compares only with MV2H text"
        )
    else:
        options = replace(KEEP_ALL, repeats=arguments.repeats, trim_pickup=True)
        result = compare(_score(paths[0], options), _score(paths[1], options))
        words = result.rates["wer"].length
        figures = {
            **{
                metric: _percent(edits / length) for metric, (edits, length) in result.rates.items()
            },
            "errors": {kind: _percent(count / words) for kind, count in result.kinds.items()},
            **_mv2h(result.mv2h, result.mv2h_aligned),
        }
    if arguments.json:
        print(json.dumps(figures, indent=2))
        return
    for name, value in figures.items():
        parts = value.items() if isinstance(value, dict) else [("", value)]
        print(f"{name:19} {', '.join(f'{part} {figure:.2f}'.strip() for part, figure in parts)}")


def _text(path: Path) -> str:
    return bytes_to_text(read_bytes(path))


def _piece(path: Path) -> Piece:
    return text_to_piece(_text(path), source=str(path))


def _score(path: Path, options: CleanOptions) -> Score:
    cleaned = clean_file(path, options)
    faults = [f for f in cleaned.findings if f.action != "reduction" and f.reason != "split_bar"]
    if faults:
        print(
            f"{path}: compared after {len(faults)} repairs, {cleaned.bars_lost} of them lost bars; "
            "`kernscribe clean` lists them",
            file=sys.stderr,
        )
    return cleaned.score


def _percent(share: float) -> float:
    return round(100 * share, 4)


def _mv2h(unaligned: Mv2h, aligned: Mv2h) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    for name, result in (("mv2h", unaligned), ("mv2h_aligned", aligned)):
        figures[name] = _percent(result.mean)
        figures[f"{name}_no_harmony"] = _percent(result.without_harmony)
        figures[f"{name}_parts"] = {part: _percent(v) for part, v in result._asdict().items()}
    return figures
