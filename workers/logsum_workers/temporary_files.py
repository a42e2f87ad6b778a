"""Clears the temporary folders of processes that died."""

import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

# Whatever has not been touched for this long is not in use. The largest upload, at 1 MB a second, takes less.
ABANDONED_SECONDS = 6 * 3600


def clear_temporary_files(before: float) -> int:
    """Other processes may share TMPDIR, so only age tells which are dead. Gives the number of folders removed."""
    root, cleared = Path(tempfile.gettempdir()), 0
    unpacked = (file.parent for file in root.glob("logsum-????????/data"))
    for folder in (*root.glob("logsum-upload-*"), *root.glob("logsum-table-*"), *unpacked):
        with suppress(OSError):
            touched = max(path.lstat().st_mtime for path in (folder, *folder.rglob("*")))
            if folder.lstat().st_uid == os.getuid() and touched < before:
                shutil.rmtree(folder)
                cleared += 1
    return cleared
