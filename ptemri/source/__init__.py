"""An EMRI: parameters, priors, orbit, harmonics and frequency coordinates."""
