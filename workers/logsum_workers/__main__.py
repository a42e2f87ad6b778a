"""Runs a worker with the settings in the environment."""

import os
import sys

from logsum_workers.warmup import limit_library_threads


def main() -> int:
    limit_library_threads()
    # Celery would let these override the broker that the front end uses.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    from logsum_workers.app import run_worker

    return run_worker()


if __name__ == "__main__":
    sys.exit(main())
