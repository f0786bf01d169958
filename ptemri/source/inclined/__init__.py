"""What the inclined models share: a grid of adiabatic inspirals, and the orbits that are read from it."""
