"""Work out from the source which files a stage runs."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[2]
# Packages that import one of their modules by name, at run time.
PLUGINS = ("model/systems", "kernscribe/tokenisers")


def _file(module):
    path = Path(*module.split("."))
    return next(
        (p for p in (path.with_suffix(".py"), path / "__init__.py") if (ROOT / p).is_file()), None
    )


def has_code(path):
    """Whether a file is more than a docstring, or the top package's table of lazy names."""
    body = ast.parse((ROOT / path).read_text()).body
    return len(body) > 1 and Path(path) != Path("kernscribe/__init__.py")


def files_run_by(module):
    found, pending = set(), [_file(module)]
    while pending:
        path = pending.pop()
        if path is None or path in found or not has_code(path):
            continue
        found.add(path)
        pending += [parent / "__init__.py" for parent in path.parents[:-1]]
        if path.name == "__init__.py" and path.parent.as_posix() in PLUGINS:
            pending += [p.relative_to(ROOT) for p in (ROOT / path.parent).glob("*.py")]
        for node in ast.walk(ast.parse((ROOT / path).read_text())):
            if isinstance(node, ast.ImportFrom):
                pending += [
                    _file(node.module),
                    *(_file(f"{node.module}.{a.name}") for a in node.names),
                ]
    return {path.as_posix() for path in found}
