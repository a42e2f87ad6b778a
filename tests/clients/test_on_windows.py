"""What differs on Windows, as far as another system can show it."""

import io
import sys

import psutil
import pytest

from logsum import cli
from logsum.remote.uploading import _parts
from logsum_service.settings import CHUNK_BYTES


def test_an_upload_that_is_given_up_holds_no_file_open(tmp_path):
    (path := tmp_path / "data").write_bytes(content := bytes(range(256)) * (CHUNK_BYTES // 100))
    chunks = []
    for part in _parts(path):
        assert str(path) not in [file.path for file in psutil.Process().open_files()]
        chunks.append(part.chunk)
    assert b"".join(chunks) == content


@pytest.mark.parametrize(("is_terminal", "written"), [(False, "łódź".encode()), (True, b"\\u0142\xf3d\\u017a")])
def test_redirected_output_is_utf8_whatever_the_code_page(monkeypatch, is_terminal, written):
    class Sink(io.BytesIO):
        def isatty(self):
            return is_terminal

    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(Sink(), "cp1252"))
    cli.set_up_streams()
    print("łódź", end="", flush=True)
    assert sys.stdout.buffer.getvalue() == written
