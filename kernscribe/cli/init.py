"""``kernscribe init``: lay out a DVC project."""

import shlex
import shutil
import subprocess
import tempfile
from argparse import Namespace
from pathlib import Path

from kernscribe.errors import KernscribeError

PACKAGE = Path(__file__).parents[1]
PROJECT_FILES = (
    *("dvc.yaml", "params.yaml", "pipeline", "model"),
    *(".dvcignore", ".gitignore", ".dvc/config", ".dvc/.gitignore"),
)
"""These files and folders are copied into a new project, beside the library."""


def main(arguments: Namespace) -> None:
    folder: Path = arguments.folder
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise KernscribeError(f"{folder} exists and is not an empty folder; choose a new name")
    if not shutil.which("git"):
        raise KernscribeError("DVC's experiments need git; install it and try again")
    folder.resolve().parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.resolve().parent) as scratch:
        lay_out(Path(scratch))
        folder.mkdir(exist_ok=True)
        for path in Path(scratch).iterdir():
            shutil.move(path, folder)
    print(f"Made {folder}. Next: cd {shlex.quote(str(folder))} && dvc repro")


def lay_out(folder: Path) -> None:
    """Copy the pipeline into `folder`, and commit it, since DVC's experiments start from a commit.

    The library is copied too: DVC tracks its files, and the stages use more than its public API.
    """
    template = PACKAGE / "template" if (PACKAGE / "template").is_dir() else PACKAGE.parent
    ignore = shutil.ignore_patterns("__pycache__", "template")
    shutil.copytree(PACKAGE, folder / "kernscribe", ignore=ignore)
    (folder / ".dvc").mkdir()
    for name in PROJECT_FILES:
        if (template / name).is_dir():
            shutil.copytree(template / name, folder / name, ignore=ignore)
        else:
            shutil.copyfile(template / name, folder / name)
    _git(folder, "init", "--quiet")
    _git(folder, "add", "--all")
    known = not subprocess.run(
        ["git", "var", "GIT_AUTHOR_IDENT"], cwd=folder, capture_output=True
    ).returncode
    identity = [] if known else ["-c", "user.name=kernscribe init", "-c", "user.email="]
    _git(folder, *identity, "commit", "--quiet", "--message", "Start a kernscribe project")


def _git(folder: Path, *arguments: str) -> None:
    done = subprocess.run(["git", *arguments], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise KernscribeError(f"git failed: {' '.join(done.stderr.split())}")
