"""Runs a worker with the settings in the environment."""

import os
import sys

# The kernels bring their own threads. These must be set before NumPy is loaded, and the pool children inherit them.
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def limit_library_threads() -> None:
    os.environ.update(dict.fromkeys(_ONE_THREAD, "1"))


def main() -> int:
    limit_library_threads()
    # Celery would let these override the broker that the front end uses.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    from logsum_workers.app import run_worker

    return run_worker()


if __name__ == "__main__":
    sys.exit(main())
