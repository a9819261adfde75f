"""Files from a git repository at a pinned commit, checked out sparsely and kept between runs."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Self

from pathspec import GitIgnoreSpec
from pydantic import Field, model_validator

from kernscribe.errors import KernscribeError
from kernscribe.project.fingerprints import fingerprint
from kernscribe.project.params import Section
from kernscribe.project.storage.layout import project_root, work_path

Name = Annotated[str, Field(pattern=r"^\w[\w-]*$")]
Commit = Annotated[str, Field(pattern=r"^[0-9a-f]{40}$")]


class Repository(Section):
    """Some files of a git repository, or of a local copy of it in `folder`.

    `files` are patterns as in ``.gitignore``, from the repository's root. A pattern that starts
    with ``!`` leaves files out again.
    """

    name: Name
    git: str | None = None
    commit: Commit | None = None
    folder: str | None = None
    files: Annotated[tuple[str, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _has_an_origin(self) -> Self:
        if not self.folder and not (self.git and self.commit):
            raise ValueError("give git with a commit, or a folder")
        return self

    def paths(self) -> dict[str, Path]:
        """Return the files by their names in the repository, fetching them if need be."""
        if self.folder:
            root = project_root() / Path(self.folder).expanduser()
        else:
            remedy = f"give {self.name} a `folder`"
            root = check_out(str(self.git), str(self.commit), self.files, remedy)
        found = sorted(select(walk(root), root, self.files))
        if not found:
            raise KernscribeError(
                f"params.yaml: {self.name}: no file of {self.folder or self.git} "
                f"matches {', '.join(self.files)}"
            )
        return {path.relative_to(root).as_posix(): path for path in found}

    def identity(self) -> str:
        """Return a hash that changes when the settings, or a local copy's files, do."""
        sizes = {name: path.stat().st_size for name, path in self.paths().items()}
        return fingerprint(self.model_dump(exclude={"folder"}), sizes)


def walk(root: Path) -> list[Path]:
    """Return every file below `root` that is not hidden."""
    paths = []
    for parent, folders, files in os.walk(root):
        folders[:] = [name for name in folders if not name.startswith(".")]
        paths += [Path(parent, name) for name in files if not name.startswith(".")]
    return paths


def select(paths: list[Path], root: Path, patterns: Sequence[str]) -> list[Path]:
    """Return the paths below `root` that the patterns select. With no pattern, return all."""
    spec = GitIgnoreSpec.from_lines(patterns)
    return [path for path in paths if not patterns or spec.match_file(path.relative_to(root))]


def check_out(url: str, commit: str, patterns: Sequence[str], remedy: str) -> Path:
    """Return a folder with a commit's files. With `patterns`, only those are downloaded.

    `remedy` tells the user how to read a local copy, should the download fail.
    """
    folder = work_path("git", commit + f"-{fingerprint(list(patterns))[:8]}" * bool(patterns))
    if not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            _fetch(url, commit, patterns, Path(scratch, "checkout"), remedy)
            if not folder.is_dir():  # Another worker may have been quicker.
                Path(scratch, "checkout").rename(folder)
    return folder


def _fetch(url: str, commit: str, patterns: Sequence[str], folder: Path, remedy: str) -> None:
    url = str(project_root() / url) if (project_root() / url).is_dir() else url
    environment = {k: v for k, v in os.environ.items() if k not in ("GIT_DIR", "GIT_INDEX_FILE")}
    environment["GIT_TERMINAL_PROMPT"] = "0"
    folder.mkdir()
    for command in (
        ["init", "--quiet"],
        ["remote", "add", "--", "origin", url],
        ["sparse-checkout", "set", "--no-cone", "--", *(patterns or ["/*"])],
        [
            "fetch",
            "--quiet",
            "--depth=1",
            *["--filter=blob:none"] * bool(patterns),
            "origin",
            commit,
        ],
        ["checkout", "--quiet", "--detach", commit],
    ):
        done = subprocess.run(
            ["git", "-c", "core.autocrlf=false", "-c", "core.symlinks=false", *command],
            cwd=folder,
            env=environment,
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )
        if done.returncode:
            raise KernscribeError(
                f"cannot fetch commit {commit} of {url}: {' '.join(done.stderr.split())} "
                f"To read a local copy instead, {remedy}."
            )
    shutil.rmtree(folder / ".git")
