"""The posterior's likelihood, heterodyned against a reference waveform."""
