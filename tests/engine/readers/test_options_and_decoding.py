import subprocess
import sys

import pytest

from logsum_engine.core.errors import InputError, ModelError
from logsum_engine.readers.decoding import decode_text
from logsum_engine.readers.options import ReadOptions


def test_options_survive_being_sent_as_text():
    options = ReadOptions.from_mapping({"delimiter": "tab", "header_line": "3", "sheet": 2, "missing": [-99, "?"]})
    assert options == ReadOptions(delimiter="\t", header_line=3, sheet="2", missing="-99,?")
    assert ReadOptions.from_mapping(options.to_mapping()) == options


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({"decimals": ","}, "Did you mean 'decimal'"),
        ({"decimal": ";"}, "one of"),
        ({"decimal": ",", "thousands": ","}, "both"),
        ({"header_line": "0"}, "counting from 1"),
        ({"header_line": 3, "first_data_line": 3}, "order"),
        ({"delimiter": "ab"}, "one punctuation mark"),
        ({"encoding": "zlib"}, "such as utf-8"),
        ({"sheet": 1.5}, "text or a whole number"),
        ("decimal=,", "must be a mapping"),
    ],
)
def test_bad_options(mapping, message):
    with pytest.raises(InputError, match=message):
        ReadOptions.from_mapping(mapping)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_model_text(encoding, line_end):
    text = "name: Fußgänger\nalternatives: [à_pied, vélo]  # £ a trip\n"
    assert decode_text(text.replace("\n", line_end).encode(encoding), "model.yaml") == text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("a: 1\nname: поезд\n".encode("cp1251"), "model.yaml, line 2.*UTF-8"),
        ("a: 1\n".encode("utf-16")[:-1], "UTF-16"),
        (b"PK\x03\x04\0\0 and so on", "not a text file"),
    ],
)
def test_what_is_no_model_text(data, message):
    with pytest.raises(ModelError, match=message):
        decode_text(data, "model.yaml")


def test_the_light_modules_import_nothing_heavy():
    imports = "; ".join(f"import logsum_engine.readers.{name}" for name in ("options", "decoding", "labels", "clock"))
    code = f"{imports}; import sys; sys.exit(bool({{'numpy', 'pandas', 'pyarrow'}} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
