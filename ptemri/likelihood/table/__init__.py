"""The search's statistics, from look-ups in a table of the data's short Fourier transforms."""
