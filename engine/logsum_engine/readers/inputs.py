"""What a model may look values up in, beside its data: related tables, matrices, and other fits.

Each has a `label` for messages, and a `digest`: the SHA-256 of its content, which is the same by every route.
"""

import hashlib
import json
import threading
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from logsum_engine.readers.omx import OmxFile


class TableInput:
    def __init__(
        self,
        label: str,
        columns: Sequence[str],
        load: Callable[[Sequence[str]], pd.DataFrame],
        digest: Callable[[], str],
    ) -> None:
        self.label, self.columns = label, tuple(columns)
        self._load, self._digest = load, digest

    def load(self, columns: Sequence[str]) -> pd.DataFrame:
        """Those columns, as `read_table` gives them. The result must not be modified."""
        return self._load(list(dict.fromkeys(columns)))

    @cached_property
    def digest(self) -> str:
        return self._digest()


class MatrixInput:
    """Each matrix and lookup is read when it is first used, and kept."""

    def __init__(self, file: "OmxFile", digest: Callable[[], str]) -> None:
        self.label, self.matrices, self.lookups, self.shape = file.label, file.matrices, file.lookups, file.shape
        self._file, self._digest = file, digest
        self._matrices: dict[str, np.ndarray] = {}
        self._lookups: dict[str, np.ndarray] = {}
        self._lock = threading.Lock()

    def matrix(self, name: str) -> np.ndarray:
        """Square, C-contiguous and read-only. It is float32 where that holds the file's type exactly, else float64."""
        with self._lock:
            if name not in self._matrices:
                self._matrices[name] = self._file.matrix(name, sum(each.nbytes for each in self._matrices.values()))
            return self._matrices[name]

    def lookup(self, name: str) -> np.ndarray:
        """A number, or a text in an array of objects, for each row of the matrices."""
        with self._lock:
            if name not in self._lookups:
                self._lookups[name] = self._file.lookup(name)
            return self._lookups[name]

    @cached_property
    def digest(self) -> str:
        return self._digest()


class FitInput:
    """The checked record of an estimation or a calibration."""

    def __init__(self, label: str, result_json: str) -> None:
        self.label, self.result_json = label, result_json

    @cached_property
    def digest(self) -> str:
        """Of what decides its logsums, so that a fit stays the same input once it is bootstrapped."""
        record: dict[str, Any] = json.loads(self.result_json)
        values = {name: float(each["value"]) for name, each in record["parameters"].items()}
        return hashlib.sha256(json.dumps([record["model"], values], sort_keys=True).encode()).hexdigest()


Input: TypeAlias = TableInput | MatrixInput | FitInput
Inputs: TypeAlias = Mapping[str, Input]
NO_INPUTS: Inputs = MappingProxyType({})


def inputs_record(inputs: Inputs) -> dict[str, dict[str, str]]:
    """What a result keeps of them. One without inputs has no such key."""
    return {"inputs": {name: inputs[name].digest for name in sorted(inputs)}} if inputs else {}
