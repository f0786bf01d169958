"""Rates of inspiral from a trajectory class of FastEMRIWaveforms, tabulated so that kernels can use them."""
