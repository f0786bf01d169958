"""Searches in other instruments' files and in spoilt data. See --help."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))  # it is built on the tests' file writers

from tests.data_benchmark import main

main()
