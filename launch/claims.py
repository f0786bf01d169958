"""The tables of the paper's claims, under mpirun. See --help."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from ptemri.studies.claims import main

main()
