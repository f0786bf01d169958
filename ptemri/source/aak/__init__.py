"""Inclined Kerr inspirals: FastEMRIWaveforms' augmented analytic kludge, on a table of its PN5 rates."""
