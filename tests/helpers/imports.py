"""Work out from the source which files a stage runs."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[2]
PLUGINS = "model/systems"  # This package imports one of its modules by name, at run time.
# These only load other modules on demand, or under their old names.
LOADERS = ("kernscribe", "kernscribe/transcription", "model", "pipeline")


def _file(module):
    path = Path(*module.split("."))
    return next(
        (p for p in (path.with_suffix(".py"), path / "__init__.py") if (ROOT / p).is_file()), None
    )


def has_code(path):
    """Whether a file is more than a docstring, or a table of names that load on demand."""
    body = ast.parse((ROOT / path).read_text()).body
    return len(body) > 1 and Path(path).as_posix().removesuffix("/__init__.py") not in LOADERS


def files_run_by(module):
    found, pending = set(), [_file(module)]
    while pending:
        path = pending.pop()
        if path is None or path in found or not has_code(path):
            continue
        found.add(path)
        pending += [parent / "__init__.py" for parent in path.parents[:-1]]
        if path.name == "__init__.py" and path.parent.as_posix() == PLUGINS:
            pending += [p.relative_to(ROOT) for p in (ROOT / path.parent).glob("*.py")]
        for node in ast.walk(ast.parse((ROOT / path).read_text())):
            if isinstance(node, ast.ImportFrom):
                pending += [
                    _file(node.module),
                    *(_file(f"{node.module}.{a.name}") for a in node.names),
                ]
    return {path.as_posix() for path in found}
