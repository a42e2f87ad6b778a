"""Writes matrices as an Open Matrix (OMX) file."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from logsum_engine.core.errors import InputError

_CHUNK_BYTES = 1 << 18  # whole rows, which planning programs read one at a time, and well within HDF5's cache


def write_omx(
    path: str | os.PathLike[str], matrices: Mapping[str, np.ndarray], lookups: Mapping[str, np.ndarray]
) -> None:
    """The same values give the same bytes. After an error, the destination is as it was."""
    import h5py

    shape = _common_shape(matrices, lookups)
    target = Path(os.path.realpath(os.path.expanduser(path)))
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".logsum-") as folder:
            with h5py.File(draft := Path(folder, "matrices"), "w", locking=False) as file:
                file.attrs["OMX_VERSION"] = np.bytes_("0.2")
                file.attrs["SHAPE"] = np.array(shape, np.int32)
                data, lookup = file.create_group("data"), file.create_group("lookup")
                for name, matrix in matrices.items():
                    values = np.asarray(matrix)
                    rows = min(shape[0], max(1, _CHUNK_BYTES // values[0].nbytes))
                    data.create_dataset(
                        name, data=values, chunks=(rows, shape[1]), compression=1, shuffle=True, track_times=False
                    )
                for name, ids in lookups.items():
                    lookup.create_dataset(name, data=_storable(np.asarray(ids)), track_times=False)
            draft.replace(target)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)[:200]
        raise InputError(f"Cannot write '{os.fspath(path)}': {reason}. Check the folder and its free space.") from None


def _common_shape(matrices: Mapping[str, np.ndarray], lookups: Mapping[str, np.ndarray]) -> tuple[int, ...]:
    for name in (*matrices, *lookups):
        if name in ("", ".") or "/" in name or "\0" in name:
            raise InputError(f"{name[:100]!r} cannot be a name in an OMX file. Give one without a slash.")
    shapes = {np.shape(each) for each in matrices.values()}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 2 or not all(shape):
        raise InputError("An OMX file needs at least one matrix, and all of its matrices need the same two sides.")
    for name, matrix in matrices.items():
        if np.asarray(matrix).dtype.kind not in "iuf":
            raise InputError(f"The matrix '{name}' must hold numbers.")
    for name, ids in lookups.items():
        if np.shape(ids) not in (shape[:1], shape[1:]):
            raise InputError(f"The lookup '{name}' needs one id for each of the {shape[0]:,} rows.")
    return shape


def _storable(ids: np.ndarray) -> np.ndarray:
    """Text has a fixed width, since readers that rest on PyTables take no other."""
    return ids if ids.dtype.kind in "iufS" else np.array([str(each).encode() for each in ids])
