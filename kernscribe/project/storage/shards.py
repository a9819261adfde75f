"""Spectrogram shards: uncompressed NPZ files, of which any frames can be read by byte offset."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kernscribe.errors import refuse_later_format
from kernscribe.project.storage.layout import damaged_file_error

SHARD_VERSION = 1
DTYPE = np.dtype("<f2")


def arrays_to_shard(arrays: Mapping[str, NDArray[np.floating]]) -> tuple[bytes, dict[str, int]]:
    """Return a shard of (frames, bins) arrays, and the byte at which each one's values start.

    Unlike `numpy.savez`, this stores no time, so equal arrays give equal bytes.
    """
    shard, offsets = io.BytesIO(), {}
    members = {name: np.ascontiguousarray(array, DTYPE) for name, array in arrays.items()}
    with zipfile.ZipFile(shard, "w") as archive:
        for name, array in {"version": np.array(SHARD_VERSION), **members}.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
                offsets[name] = shard.tell() - array.nbytes
    return shard.getvalue(), offsets


def check_shard(path: Path) -> None:
    """Refuse a shard that is cut short, or is of a later format."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as shard:
            version = int(shard["version"])
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise damaged_file_error(path, "features", "not a whole NPZ file") from error
    refuse_later_format(path, version, SHARD_VERSION)


def read_frames(path: Path, offset: int, out: NDArray[np.float16]) -> None:
    """Fill `out` from byte `offset` of a shard. Nothing is mapped, so memory does not grow."""
    try:
        with path.open("rb", buffering=0) as file:
            file.seek(offset)
            count = file.readinto(out.data.cast("B"))
    except OSError as error:
        raise damaged_file_error(path, "features", error.strerror) from error
    if count != out.nbytes:
        raise damaged_file_error(path, "features", f"it ends before byte {offset + out.nbytes}")
