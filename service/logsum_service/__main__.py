"""Runs a front end with the settings in the environment, on a store that is already set up."""

import sys

from logsum_engine.core.errors import LogsumError
from logsum_service.frontend import run_frontend
from logsum_service.settings import FrontendSettings

if __name__ == "__main__":
    try:
        run_frontend(FrontendSettings.from_environment())
    except LogsumError as error:
        sys.exit(str(error))
