"""The detector: instruments, response, noise spectra, TDI data and simulation."""
