"""The records of a data set: which files hold its table, its matrices or its fit."""

from dataclasses import dataclass

ENDINGS = {"table": "parquet", "matrices": "omx", "fit": "fit"}  # of the file that holds an upload of each kind


@dataclass(frozen=True)
class DataFile:
    key: str
    rows: int
    version: str = ""  # of a file that logsum does not own, and that could therefore change


@dataclass(frozen=True)
class Dataset:
    """An upload, which has an `id`, or data named by `url`, whose files lie in the store at `home`.

    A table's rows are those of `files`, in order. Matrices and a fit have one file, and `columns` names the matrices
    or the parameters.
    """

    files: tuple[DataFile, ...]
    columns: tuple[str, ...]
    size: int
    created: float
    id: str = ""
    url: str = ""
    home: str = ""
    name: str = ""
    version: int = 0
    kind: str = "table"  # or "matrices" or "fit"

    @property
    def label(self) -> str:
        """What messages call it."""
        return f"dataset:{self.name}@{self.version}" if self.version else self.url or self.name or "the uploaded file"

    @property
    def rows(self) -> int:
        return sum(file.rows for file in self.files)


@dataclass(frozen=True)
class DataName:
    """How a schedule names an input: an upload's `id`, or a published `name`, whose newest version is 0."""

    id: str = ""
    name: str = ""
    version: int = 0
