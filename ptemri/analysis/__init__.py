"""The pieces for analysts: waveforms, simulated data, forecasts and the likelihood, without MPI or files."""
