"""The table of the five Challenge 1B sets. See --help."""

from ptemri.studies.challenge import main

main()
