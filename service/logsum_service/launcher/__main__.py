"""The launcher as `local_service` runs it: it stops when its standard input closes, as it does when the parent dies."""

import select
import sys

from logsum_engine.core.errors import LogsumError
from logsum_service.launcher.serve import serve
from logsum_service.settings import ServeSettings

if __name__ == "__main__":
    try:
        serve(ServeSettings.from_environment(), lambda seconds: select.select([sys.stdin], [], [], seconds)[0])
    except LogsumError as error:
        print(error, flush=True)
        sys.exit(1)
