"""OMX files, as h5py writes them and as logsum does."""

import gzip
import hashlib

import h5py
import numpy as np
import pytest

from logsum_engine.core.errors import DataError, InputError, LimitError
from logsum_engine.readers import hdf5_apart, omx
from logsum_engine.readers.input_files import open_input
from logsum_engine.readers.omx_writing import write_omx
from logsum_engine.readers.reading import read_table

TIME = np.arange(9.0).reshape(3, 3)


@pytest.fixture
def skims(tmp_path):
    """Writes a sound file, with whatever `more` adds."""

    def write(more=lambda file: None):
        with h5py.File(path := tmp_path / "skims.omx", "w") as file:
            file.create_dataset("data/TIME", data=TIME, compression="gzip")
            file["data/COST"], file["lookup/TAZ"] = TIME + 1, [30, 7, 12]
            more(file)
        return path

    return write


@pytest.mark.parametrize(
    ("stored", "given"),
    [("f2", "f4"), (">f4", "f4"), ("i2", "f4"), ("u1", "f4"), ("?", "f4"), ("i4", "f8"), (">f8", "f8")],
)
def test_a_matrix_is_exact_in_the_narrowest_float_that_holds_its_type(skims, stored, given):
    matrices = open_input(skims(lambda file: file.create_dataset("data/X", data=TIME.astype(stored))))
    matrix = matrices.matrix("X")
    assert (matrix.dtype, matrix.flags.c_contiguous, matrix.flags.writeable) == (np.dtype(given), True, False)
    assert matrix.tolist() == TIME.astype(stored).tolist()
    assert matrices.matrix("X") is matrix
    assert (matrices.matrices, matrices.lookups, matrices.shape) == (("COST", "TIME", "X"), ("TAZ",), (3, 3))


@pytest.mark.parametrize(("code", "blanks"), [(8, [8]), ([5.0], [5]), (0, []), ("none", [])])
def test_a_value_declared_missing_is_a_blank_unless_it_is_zero(skims, code, blanks):
    matrix = open_input(skims(lambda file: file["data/TIME"].attrs.create("NA", code))).matrix("TIME")
    assert np.flatnonzero(np.isnan(matrix)).tolist() == blanks


@pytest.mark.parametrize(
    ("stored", "ids"),
    [
        (np.array([[30], [7], [12]], ">i4"), [30, 7, 12]),
        (np.array([b"A1", b"7", "Zoë".encode()]), ["A1", "7", "Zoë"]),
        (np.array(["A1", "7", "Zoë"], h5py.string_dtype()), ["A1", "7", "Zoë"]),
    ],
)
def test_ids_are_numbers_or_text(skims, stored, ids):
    assert open_input(skims(lambda file: file.create_dataset("lookup/ID", data=stored))).lookup("ID").tolist() == ids


def packed(*filters):
    def add(file):
        creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        creation.set_chunk((3, 3))
        for code in filters:
            creation.set_filter(code, h5py.h5z.FLAG_OPTIONAL, (1,))
        h5py.h5d.create(file["data"].id, b"X", h5py.h5t.NATIVE_DOUBLE, h5py.h5s.create_simple((3, 3)), creation)

    return add


def array(name, *shape, **options):
    return lambda file: file.create_dataset(name, shape or None, **{"dtype": "f8"} | options)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (array("data/X", 4, 4), "'X' .* is 4 by 4, where the file's others are 3 by 3"),
        (array("data/X", 3, 2), "is 3 by 2"),
        (array("data/X", 3, 3, 2), "is 3 by 3 by 2"),
        (array("data/X", 3, 3, dtype="S4"), "holds text, not numbers"),
        (array("data/X", 3, 3, dtype="c8"), "complex64, not numbers"),
        (array("data/X", 3, 3, chunks=(9_000, 9_000), maxshape=(None, None)), "chunks of 9,000 by 9,000"),
        (packed(32001), "filter 32001.*zlib"),
        (packed(1, 1), "packed twice"),
        (array("data/x", 3, 3), "no matrix 'X'. Did you mean 'x'"),
        (array("lookup/X", 4), "'X' .* has 4 entries, but the matrices are 3 by 3"),
        (array("lookup/X", 3, dtype="S30000000"), "unpacks to more than"),
    ],
)
def test_a_flawed_matrix_or_lookup_is_refused_only_when_it_is_used(skims, more, message):
    matrices = open_input(skims(more))
    assert matrices.matrix("TIME").tolist() == TIME.tolist()
    with pytest.raises(InputError, match=message):
        matrices.lookup("X") if "X" in matrices.lookups else matrices.matrix("X")


def virtual(file):
    layout = h5py.VirtualLayout((3, 3), "f8")
    layout[:] = h5py.VirtualSource("other.omx", "data/TIME", (3, 3))
    file.create_virtual_dataset("data/X", layout)


def linked(name):
    return lambda file: file.__setitem__(name, h5py.ExternalLink("other.omx", "/data/TIME"))


def huge(file):
    for number in range(20):
        file.create_dataset(f"data/X{number}", (45_000, 45_000), "f8", chunks=(1, 45_000))


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (linked("data/X"), "'/data/X' is an external link"),
        (linked("notes/X"), "'/notes/X' is an external link"),
        (virtual, "'/data/X' is a virtual dataset"),
        (array("lookup/X", 3, external=[("other.bin", 0, 24)]), "'/lookup/X' is stored externally"),
        (lambda file: file.move("data", "matrices"), "no /data group"),
        (lambda file: file["data"].clear(), "holds no matrix"),
        (huge, "unpacks to 324,000,000,168 bytes"),
        (lambda file: file["data"].clear() or array("data/X", 60_000, 60_000)(file), "limit is 50,000 zones"),
    ],
)
def test_a_file_that_is_unsafe_or_no_omx_is_refused_when_it_is_opened(skims, more, message):
    with pytest.raises(InputError, match=message):
        open_input(skims(more))


def test_the_matrices_in_use_must_fit_in_memory_together(skims, monkeypatch):
    matrices = open_input(skims())
    monkeypatch.setattr(omx, "memory_allowance", lambda: 100)
    matrices.matrix("TIME")
    with pytest.raises(LimitError, match=r"'COST' .* to 144 bytes"):
        matrices.matrix("COST")


def test_damage_is_refused_by_name(skims):
    content = (path := skims()).read_bytes()
    with h5py.File(path) as file:
        start = file["data/TIME"].id.get_chunk_info(0).byte_offset
    for damaged in (content[:8], content[: len(content) // 2], content[:start] + bytes(9) + content[start + 9 :]):
        path.write_bytes(damaged)
        with pytest.raises(DataError, match=r"skims\.omx cannot be read as OMX"):
            open_input(path).matrix("TIME")


def test_a_damaged_heap_of_texts_does_not_hang_the_reader(skims, monkeypatch):
    path = skims(lambda file: file.create_dataset("lookup/ID", data=["a", "b", "c"], dtype=h5py.string_dtype()))
    content = bytearray(path.read_bytes())
    content[content.index(b"GCOL") + 24] = 184  # the first text's length
    path.write_bytes(content)
    monkeypatch.setattr(hdf5_apart, "DEADLINE_SECONDS", 0.5)
    with pytest.raises(DataError, match="cannot be read as OMX"):
        open_input(path).lookup("ID")


def test_a_file_that_is_replaced_between_two_reads_is_refused(skims):
    matrices = open_input(path := skims())
    write_omx(path, {"TIME": 2 * TIME}, {})
    with pytest.raises(DataError, match="changed while it was being read"):
        matrices.matrix("TIME")


def test_a_gzipped_file_has_the_same_matrices_and_hash(skims, tmp_path):
    (zipped := tmp_path / "packed").write_bytes(gzip.compress(content := skims().read_bytes()))
    matrices = open_input(zipped)
    assert (matrices.matrix("TIME").tolist(), matrices.digest) == (TIME.tolist(), hashlib.sha256(content).hexdigest())


def test_skims_given_as_the_data_are_sent_to_the_inputs(skims):
    with pytest.raises(DataError, match="--input NAME=FILE"):
        read_table(skims())


def test_what_is_written_follows_the_standard(tmp_path):
    for path in (tmp_path / "trips.omx", tmp_path / "again.omx"):
        write_omx(
            path, {"car": TIME, "bus": TIME.astype("f4")}, {"TAZ": np.array([30, 7, 12]), "NAME": ["a", "ë", "c"]}
        )
    assert path.read_bytes() == (tmp_path / "trips.omx").read_bytes()
    with h5py.File(path) as file:
        assert (file.attrs["OMX_VERSION"], file.attrs["SHAPE"].tolist()) == (b"0.2", [3, 3])
        assert (file["data/car"][()].tolist(), file["data/bus"].dtype) == (TIME.tolist(), np.float32)
        assert file["data/car"].chunks and file["data/car"].compression == "gzip"
        assert file["lookup/NAME"][()].tolist() == [b"a", "ë".encode(), b"c"]


@pytest.mark.parametrize(
    ("name", "matrices", "lookups", "message"),
    [
        ("a.omx", {"a": TIME, "b": TIME[:2]}, {}, "same two sides"),
        ("a.omx", {"a/b": TIME}, {}, "without a slash"),
        ("a.omx", {"a": TIME}, {"TAZ": [1, 2]}, "one id for each of the 3 rows"),
        ("absent/a.omx", {"a": TIME}, {}, "Cannot write"),
    ],
)
def test_what_cannot_be_written_leaves_nothing(tmp_path, name, matrices, lookups, message):
    with pytest.raises(InputError, match=message):
        write_omx(tmp_path / name, matrices, lookups)
    assert not list(tmp_path.iterdir())
