"""Find an output's copy in DVC's cache, to which DVC will link the output.

DVC keeps the copy that it already has of any content, and trusts it while it is read-only. So a
result that is made again would lie on disk twice. And a linked output that was changed in place
has changed that copy too, which DVC would put back in place of the output that mends it.
"""

import filecmp
import hashlib
import warnings
from configparser import ConfigParser, Error
from functools import partial
from pathlib import Path

from kernscribe.project.storage.layout import project_root


def intact_copy(path: Path) -> Path | None:
    """Return DVC's copy of a file, if it has one. A copy that is damaged is deleted."""
    objects = _cache_folder() / "files/md5"
    if not objects.is_dir():
        return None
    with path.open("rb") as file:
        md5 = hashlib.file_digest(file, partial(hashlib.md5, usedforsecurity=False)).hexdigest()
    copy = objects / md5[:2] / md5[2:]
    if not copy.is_file():
        return None
    if filecmp.cmp(path, copy, shallow=False):
        return copy
    warnings.warn(f"{copy}: this file of DVC's cache was damaged, and is replaced", stacklevel=2)
    copy.unlink()
    return None


def discard_if_damaged(path: Path) -> None:
    """Make sure that DVC will not put a damaged copy in place of an output just written."""
    intact_copy(path)


def _cache_folder() -> Path:
    """Return the cache that the project's configuration names, or else the default one."""
    dvc, config = project_root() / ".dvc", ConfigParser(interpolation=None, strict=False)
    try:
        config.read([dvc / "config", dvc / "config.local"], "utf-8")
    except (Error, UnicodeError):  # DVC reports what is wrong with its own files.
        return dvc / "cache"
    return dvc / Path(config.get("cache", "dir", fallback="cache").strip("\"'")).expanduser()
