"""A file in the layout of KerrEccEqFlux's table, which holds ptemri's own fluxes times a factor."""

import h5py
import numpy as np
from few.utils.mappings.kerrecceq import apex_of_UWYZ, apex_of_uwyz

from ptemri.source.kerr.geodesic import frequencies, separatrix
from ptemri.source.kerr.rates import fluxes

NAME = "KerrEccEqFluxData.h5"


def write_few_table(folder, factor, shape):
    """`shape` is the number of nodes in the radius, the eccentricity and the spin."""
    u, w, z = (axis.ravel() for axis in np.meshgrid(*(np.linspace(0, 1, n) for n in shape), indexing="ij"))
    orbits = {
        "regionA": apex_of_uwyz(u, w, np.ones_like(z), z),
        "regionB": apex_of_UWYZ(u, w, np.ones_like(z), z, True),
    }
    with h5py.File(folder / NAME, "w") as file:
        for name, (a, p, e, _) in orbits.items():
            a, p, e = (np.reshape(each, (-1, shape[2])).T for each in (a, p, e))
            # The outer region goes far beyond ptemri's tables; Peters' power of p carries them on.
            near = np.minimum(p, separatrix(a, e) + 60)
            energy, radial = factor * (near / p) ** 5 * np.array(fluxes(a[:, :1], near, e))
            group = file.create_group(name)
            group.attrs.update(dict(zip(("NU", "NW", "NZ"), shape, strict=True)))
            group["Edot"] = energy.T.reshape(shape)
            group["Ldot"] = ((energy - radial) / frequencies(a, p, e)[0]).T.reshape(shape)
