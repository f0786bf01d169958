"""The posterior beside Eryn's. See --help."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from ptemri.studies.against_eryn import main

main()
