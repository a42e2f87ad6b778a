"""Reads Open Matrix (OMX) files: HDF5, with matrices under /data and the zones' ids under /lookup."""

import contextlib
import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import TypeAlias

import h5py
import numpy as np

from logsum_engine.core.errors import DataError, LimitError, LogsumError, suggestion
from logsum_engine.core.notices import listing
from logsum_engine.readers.decoding import decode_unmarked
from logsum_engine.readers.hdf5_apart import Readable, variable_texts
from logsum_engine.readers.source import memory_allowance

MAX_ZONES = 50_000  # one such matrix takes 10 GB in single precision
MAX_UNPACKED_BYTES = 256 << 30  # of a whole file: 2,500 matrices of 5,000 zones
MAX_LINKS = 100_000  # each is looked at when the file is opened
_MAX_PART_BYTES = 64 << 20  # of a lookup, and of a chunk that is larger than its matrix
# Those that come with h5py. HDF5 would search the machine for a plug-in for any other.
_FILTERS = {1: "zlib", 2: "shuffle", 3: "Fletcher-32", 4: "szip", 5: "n-bit", 6: "scale-offset", 32000: "LZF"}
_EXPORT_AGAIN = "Export the skims again as OMX"

Opener: TypeAlias = Callable[[], contextlib.AbstractContextManager[Readable]]


class OmxFile:
    """Only the file's directory is read at first. No handle is held between reads.

    A flaw in a single matrix or lookup is refused only when that one is read.
    """

    def __init__(self, opener: Opener, label: str, max_unpacked_bytes: int | None = None) -> None:
        self._opener, self.label = opener, label
        with self._open() as file:
            self._refuse_external_links(file)
            if not isinstance(file.get("data"), h5py.Group):
                raise DataError(
                    f"{label} is an HDF5 file with no /data group, so it is not OMX. {_EXPORT_AGAIN}, or save a "
                    "table as Parquet or CSV."
                )
            shapes, lookups, unpacked = {}, [], 0
            for group, name, array in _arrays(file):
                self._refuse_external_storage(array)
                unpacked += math.prod(array.shape or ()) * array.id.get_type().get_size()
                if group == "data":
                    shapes[name] = array.shape or ()
                else:
                    lookups.append(name)
        self.matrices, self.lookups = tuple(shapes), tuple(lookups)
        self.shape = self._usual_shape(list(shapes.values()))
        if unpacked > (most := min(max_unpacked_bytes or MAX_UNPACKED_BYTES, MAX_UNPACKED_BYTES)):
            raise LimitError(
                f"{label} unpacks to {unpacked:,} bytes, which is more than the limit of {most:,}. "
                "Keep only the matrices that the model uses."
            )

    def matrix(self, name: str, held_bytes: int = 0) -> np.ndarray:
        """`held_bytes` is what the matrices that were read earlier take."""
        with self._array("data", name, self.matrices) as (array, place):
            if array.shape != self.shape or self.shape[0] != self.shape[1]:
                others = "" if array.shape == self.shape else f", where the file's others are {_sides(self.shape)}"
                raise DataError(
                    f"{place} is {_sides(array.shape)}{others}. Skims need a row and a column for each zone. Give "
                    "each zone system a file of its own, or give a table of origins, destinations and values."
                )
            if array.dtype.kind not in "iufb":
                raise DataError(f"{place} holds {_contents(array)}, not numbers. {_EXPORT_AGAIN}, with numbers.")
            dtype = np.dtype(np.float32 if np.can_cast(array.dtype, np.float32) else np.float64)
            if (needed := held_bytes + array.size * dtype.itemsize) > (most := memory_allowance()):
                raise LimitError(
                    f"{place} brings the matrices in use to {needed:,} bytes, and the limit is {most:,}, half of the "
                    "memory. Use fewer matrices, save them in single precision, or use a larger machine."
                )
            values = np.empty(self.shape, dtype)
            if array.dtype.kind == "b":  # HDF5 holds these as an enumeration, which it does not turn into floats
                values[:] = array[()]
            else:
                array.read_direct(values)
            if code := _missing_code(array):
                with np.errstate(over="ignore"):
                    values[values == dtype.type(code)] = np.nan
        values.flags.writeable = False
        return values

    def lookup(self, name: str) -> np.ndarray:
        with self._array("lookup", name, self.lookups) as (array, place):
            if [side for side in array.shape or () if side != 1] != [side for side in self.shape[:1] if side != 1]:
                size = f"has {array.size:,} entries" if array.ndim == 1 else f"is {_sides(array.shape)}"
                raise DataError(
                    f"{place} {size}, but the matrices are {_sides(self.shape)}. Name a lookup with one id for each "
                    "zone, or export the skims again."
                )
            is_text = h5py.check_string_dtype(array.dtype) is not None
            if not is_text and array.dtype.kind not in "iuf":
                raise DataError(f"{place} holds {_contents(array)}. Name a lookup of numbers or text.")
            if array.nbytes > _MAX_PART_BYTES:
                raise LimitError(f"{place} unpacks to more than {_MAX_PART_BYTES:,} bytes. Give the zones shorter ids.")
            stored = None if array.dtype.hasobject else array[...].ravel()
        if stored is None:
            with self._opener() as source, as_omx_errors(self.label):
                stored = np.array(variable_texts(source, f"lookup/{name}"), object)
        if is_text:
            ids = np.array([decode_unmarked(bytes(each))[0] for each in stored], object)
        else:
            ids = stored.astype(stored.dtype.newbyteorder("=") if stored.dtype.itemsize <= 8 else np.float64)
        ids.flags.writeable = False
        return ids

    @contextlib.contextmanager
    def _open(self) -> Iterator[h5py.File]:
        # A lock would fail on a network drive, or while a planning program has the file open.
        with self._opener() as source, as_omx_errors(self.label), h5py.File(source, "r", locking=False) as file:
            yield file

    @contextlib.contextmanager
    def _array(self, group: str, name: str, known: tuple[str, ...]) -> Iterator[tuple[h5py.Dataset, str]]:
        """With what messages call it."""
        kind = "matrix" if group == "data" else "lookup"
        if name not in known:
            remedy = suggestion(name, known) or f" It has {listing(known) if known else 'none'}."
            raise DataError(f"{self.label} has no {kind} {name[:100]!r}.{remedy}")
        place = f"The {kind} {name[:100]!r} of {self.label}"
        with self._open() as file:
            array = file[group][name]
            _refuse_unsafe_packing(array, place)
            yield array, place

    def _refuse_external_links(self, file: h5py.File) -> None:
        """No link is followed before this has passed."""
        seen = 0

        def stop_at(name: bytes, link: h5py.h5l.LinkInfo) -> bytes | None:
            nonlocal seen
            seen += 1
            return name if seen > MAX_LINKS or link.type not in (h5py.h5l.TYPE_HARD, h5py.h5l.TYPE_SOFT) else None

        found = file.id.links.visit(stop_at, info=True)
        if seen > MAX_LINKS:
            raise LimitError(f"{self.label} has more than {MAX_LINKS:,} entries. Keep only the matrices in use.")
        if found is not None:
            raise self._refers_elsewhere("/" + found.decode(errors="replace"), "an external link")

    def _refuse_external_storage(self, array: h5py.Dataset) -> None:
        creation = array.id.get_create_plist()
        if creation.get_layout() == h5py.h5d.VIRTUAL:
            raise self._refers_elsewhere(array.name, "a virtual dataset")
        if creation.get_external_count():
            raise self._refers_elsewhere(array.name, "stored externally")

    def _refers_elsewhere(self, name: str, what: str) -> DataError:
        return DataError(
            f"In {self.label}, {name[:100]!r} is {what}, and an OMX file may not refer to other files. "
            "Copy the values into the file itself."
        )

    def _usual_shape(self, shapes: list[tuple[int, ...]]) -> tuple[int, int]:
        """The SHAPE attribute is not trusted: some programs leave it out, and others leave it stale."""
        counts = Counter((shape[0], shape[1]) for shape in shapes if len(shape) == 2 and all(shape))
        if not counts:
            raise DataError(f"{self.label} holds no matrix with rows and columns under /data. {_EXPORT_AGAIN}.")
        shape = max(counts, key=lambda each: (each[0] == each[1], counts[each]))
        if max(shape) > MAX_ZONES:
            raise LimitError(
                f"{self.label} has matrices of {_sides(shape)}, and the limit is {MAX_ZONES:,} zones. Give the pairs "
                "that are needed as a table of origins, destinations and values."
            )
        return shape


@contextlib.contextmanager
def as_omx_errors(label: str) -> Iterator[None]:
    try:
        yield
    except LogsumError:
        raise
    except MemoryError:
        raise LimitError(f"{label} does not fit in memory. Use fewer or smaller matrices.") from None
    except Exception as error:  # h5py raises every kind of exception for a damaged file
        raise DataError(
            f"{label} cannot be read as OMX: {str(error).strip()[:200]!r}. It may be damaged or cut short. "
            "Copy or export it again."
        ) from error


def _arrays(file: h5py.File) -> Iterator[tuple[str, str, h5py.Dataset]]:
    for group in ("data", "lookup"):
        if isinstance(members := file.get(group), h5py.Group):
            for name in members:
                # A name that is not UTF-8 comes as bytes, and no model could spell it.
                if isinstance(name, str) and isinstance(member := members[name], h5py.Dataset):
                    yield group, name, member


def _refuse_unsafe_packing(array: h5py.Dataset, place: str) -> None:
    creation = array.id.get_create_plist()
    filters = [creation.get_filter(at) for at in range(creation.get_nfilters())]
    for code, _, _, name in filters:
        if code not in _FILTERS:
            called = f" ({name.decode(errors='replace')[:40]!r})" if name else ""
            raise DataError(
                f"{place} is packed with the HDF5 filter {code}{called}, which logsum does not read. "
                f"{_EXPORT_AGAIN}, with zlib compression or none."
            )
    # Each layer of compression could multiply the size by a thousand.
    if len({code for code, *_ in filters}) < len(filters):
        raise DataError(f"{place} is packed twice with one filter. {_EXPORT_AGAIN}, with zlib compression or none.")
    if array.chunks and math.prod(array.chunks) * array.dtype.itemsize > max(array.nbytes, _MAX_PART_BYTES):
        raise LimitError(f"{place} is stored in chunks of {_sides(array.chunks)}, far above its size. {_EXPORT_AGAIN}.")


def _missing_code(array: h5py.Dataset) -> float:
    """The value that the attribute NA declares missing, or else 0, which is a real fare and so never a blank."""
    if "NA" not in array.attrs:
        return 0
    attribute = array.attrs.get_id("NA")
    is_number = attribute.dtype.kind in "iuf" and attribute.shape in ((), (1,), (1, 1))
    return float(np.ravel(array.attrs["NA"])[0]) if is_number else 0


def _sides(shape: tuple[int, ...] | None) -> str:
    if not shape:
        return "a single value"
    return f"a list of {shape[0]:,}" if len(shape) == 1 else " by ".join(f"{side:,}" for side in shape)


def _contents(array: h5py.Dataset) -> str:
    return "text" if h5py.check_string_dtype(array.dtype) else f"values of the type {str(array.dtype)[:60]}"
