"""Plots and the HTML page, made from a run folder alone."""
