"""The ablation of the ensemble, under mpirun. See --help."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from ptemri.studies.ablation import main

main()
