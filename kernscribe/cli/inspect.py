"""``kernscribe inspect``: the stages, a stage's tables, a sample's page, or the parameters."""

import difflib
import io
import shutil
from argparse import Namespace
from itertools import islice
from pathlib import Path

import pandas as pd
from ruamel.yaml import YAML

from kernscribe.errors import KernscribeError
from kernscribe.io import atomic
from kernscribe.project.params import Params
from kernscribe.project.storage import tables
from kernscribe.project.storage.layout import TABLES
from kernscribe.project.storage.summary import summarise

_CELL_WIDTH = 36
"""A table's cells are cut to this many characters."""


def main(arguments: Namespace) -> None:
    root, what = _project_root(), arguments.what
    names = [name for name, (stage, _) in TABLES.items() if what in (name, stage)]
    names = [name for name in names if (root / TABLES[name][1]).exists()] or names
    if what is None:
        print("\n".join(summarise(root)))
    elif what == "params":
        _print_params(root, arguments.output)
    elif what in ("train", "export", "report"):
        print("\n".join(summarise(root, [what])))
    elif names and arguments.output:
        with atomic.replacing(arguments.output) as partial:
            pd.DataFrame(tables.read_rows(names[0], root=root)).to_csv(partial, index=False)
    elif names:
        for name in names:
            _print_table(name, root, max(0, arguments.rows))
    else:
        _write_page(what, root, arguments.output)


def _project_root() -> Path:
    root = Path()
    for _ in range(len(Path.cwd().parts)):
        if (root / "params.yaml").exists():
            return root
        root /= ".."
    raise KernscribeError("this is no kernscribe project: no params.yaml here or in a folder above")


def _print_params(root: Path, output: Path | None) -> None:
    """Print the values in force as YAML, or write them to `output`."""
    yaml, text = YAML(), io.StringIO()
    yaml.default_flow_style = False
    yaml.representer.ignore_aliases = lambda _: True
    yaml.dump(Params(root / "params.yaml").in_force(), text)
    if output:
        atomic.write_text(output, text.getvalue())
    else:
        print(text.getvalue(), end="")


def _print_table(name: str, root: Path, limit: int) -> None:
    frame = pd.DataFrame(islice(tables.read_rows(name, root=root), limit or None))
    print(f"{name}: {root / TABLES[name][1]}, {tables.count_rows(name, root=root):,} rows")
    if len(frame):
        # Ids and reasons are shown whole, since they are there to be copied and read.
        cut = [
            column
            for column in frame.columns
            if column not in ("id", "score", "file", "detail", "words")
        ]
        frame[cut] = frame[cut].map(_cell)
        width = None if not limit else shutil.get_terminal_size((160, 0)).columns
        print(frame.to_string(index=False, line_width=width), end="\n\n")


def _cell(value: object) -> str:
    text = " ".join((f"{value:.2f}" if isinstance(value, float) else str(value)).split())
    return text if len(text) <= _CELL_WIDTH else text[: _CELL_WIDTH - 3] + "..."


def _write_page(sample: str, root: Path, output: Path | None) -> None:
    from kernscribe.project.reports.sample import sample_page  # Its libraries take seconds to load.

    ids = [row["id"] for row in tables.read_rows("index", ["id"], root=root)]
    if sample not in ids:
        stages = dict.fromkeys(stage for stage, _ in TABLES.values())
        near = [name for name in ids if name.startswith(sample)][:1]
        near = near or difflib.get_close_matches(sample, [*stages, *ids[:2000]], n=1) or ids[:1]
        raise KernscribeError(
            f"{sample!r} is no stage, table or sample; try {near[0]!r}. The stages are "
            f"{', '.join(stages)}, and `kernscribe inspect features` lists the samples"
        )
    output = output or Path(f"{sample.replace('/', '_')}.html")
    atomic.write_text(output, sample_page(sample, root))
    print(output)
