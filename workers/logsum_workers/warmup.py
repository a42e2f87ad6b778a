"""What a process does before it runs kernels, be it a Celery pool child or a Dask worker."""

import io
import logging
import os
from contextlib import redirect_stderr

from logsum_engine.kernels import warm_up

log = logging.getLogger(__name__)

_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def limit_library_threads() -> None:
    """The kernels bring their own threads. This binds the libraries that are loaded later, and child processes."""
    os.environ.update(dict.fromkeys(_ONE_THREAD, "1"))


class _IntoLog(io.StringIO):
    def write(self, text: str) -> int:
        if text.strip():
            log.info(text.strip())
        return len(text)


def load_kernels() -> None:
    """A compilation announces itself on standard error, where every line must be JSON."""
    try:
        with redirect_stderr(_IntoLog()):
            warm_up()
    except Exception:
        log.exception("kernels not loaded")  # units will meet the same fault, and fail their jobs with it
