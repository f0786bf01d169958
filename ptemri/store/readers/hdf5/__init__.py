"""The layouts of HDF5 files: TDI data, orbits and catalogues of sources."""
