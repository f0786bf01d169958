"""Figures from pooled campaigns. See --help."""

from ptemri.studies.campaign_figures import main

main()
