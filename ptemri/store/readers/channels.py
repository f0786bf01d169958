"""From a recording's channels to A and E: which they are, which of their samples are data, and their mix."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.fft import rfft, rfftfreq

from ptemri.arrays import Booleans, Floats, Integers
from ptemri.errors import InputError
from ptemri.lisa.conditioning.digitisation import refuse_coarse
from ptemri.lisa.data import CONVENTIONS, Sampling
from ptemri.lisa.response import AE_FROM_XYZ
from ptemri.store.readers.recording import LARGEST_VALUE, Recording, typical_size

_BAND = (1e-4, 3e-3)  # Hz; here T has a few per cent of A's power at most, in signal and in noise
_QUIET = 0.1  # the share of a channel's power below which a combination counts as T
_STRETCHES = 8  # whose spectra are compared
_BLOCK = 2**16  # samples in a stretch, and in a step of mixing
_FEWEST_BINS = 16
_STUCK = 32  # equal samples in a row, which a live channel never has while another moves
_FAINTEST = 1e-9  # of the loudest channel; one that is fainter holds only errors of rounding
_MOST_FILL_VALUES = 2  # that mark gaps in one channel, as -9999 does


def a_and_e(recording: Recording, sampling: Sampling, places: Integers | None) -> Floats:
    """ptemri's A and E on the grid, with NaN where any channel has no data. Notes go to the recording."""
    channels, convention = recording.channels, recording.convention
    if "1" in channels:
        columns = list(channels.values())
        names = "AE" if len(columns) == 2 else _order_in_spectra(columns, sampling.dt)
        names = names or ("AET" if convention else "XYZ")  # only A and E need a convention
        listed = ", ".join("t" * (recording.times is not None) + names)
        recording.notes.append(f"assumed: the unnamed columns are {listed} (data.columns names them)")
        channels = dict(zip(names.removesuffix("T"), columns, strict=False))
    if "X" in channels:
        names, mixing = "XYZ", AE_FROM_XYZ
        recording.notes.append("channels: X, Y, Z")
    elif convention:
        names, mixing = "AE", AE_FROM_XYZ @ np.linalg.pinv(CONVENTIONS[convention])
        recording.notes.append(f"channels: A, E in the {convention} convention")
    else:
        raise InputError(
            "the channels are A and E, which are defined in two ways: set data.convention to mldc, "
            "for A = (2X - Y - Z)/3, or to ldc, for A = (Z - X)/sqrt2"
        )
    usable, mixed = _usable(channels, recording.notes), np.full((2, sampling.size), np.nan)
    for rows in (slice(start, start + _BLOCK) for start in range(0, len(usable), _BLOCK)):
        block = np.where(usable[rows], np.array([channels[name][rows] for name in names], float), np.nan)
        mixed[:, rows if places is None else places[rows]] = mixing @ block
    return mixed


def _usable(channels: Mapping[str, np.ndarray], notes: list[str]) -> Booleans:
    """Where every channel has data. Once they are mixed, a dead channel can no longer be seen."""
    usable = np.ones(max(map(len, channels.values())), bool)
    for name, values in channels.items():
        in_range = (values <= LARGEST_VALUE) & (values >= -LARGEST_VALUE)
        if len(large := np.unique(values[~in_range & np.isfinite(values)][:_BLOCK])) > _MOST_FILL_VALUES:
            raise InputError(
                f"{name} reaches {np.abs(large).max():.3g}, so the channels are not TDI data in fractional "
                "frequency (about 1e-20); divide data in Hz by the laser frequency, and mark gaps with NaN"
            )
        if not (usable := usable & in_range).any():
            raise InputError(f"every sample is NaN or missing, in {name} or in the other channels")
        refuse_coarse(name, values)
        notes += [f"gaps: where {name} is {value:g}" for value in large]
    first = int(np.argmax(usable))
    dead = [name for name, values in channels.items() if _alike(values, values[first], usable)]
    if len(dead) == len(channels):
        raise InputError("the channels are all zero, or constant")
    sizes = {name: typical_size(values[:_BLOCK][usable[:_BLOCK]]) for name, values in channels.items()}
    for name in dead or [name for name in sizes if 0 < sizes[name] < _FAINTEST * max(sizes.values())]:
        raise InputError(f"the channel {name} is dead: its samples are all alike, or next to nothing")
    for one, other in itertools.combinations(channels, 2):
        if _alike(channels[one], channels[other], usable):
            raise InputError(f"the channels {one} and {other} hold the same samples, or their negatives")
    still = {name: values[1:] == values[:-1] for name, values in channels.items()}
    moving = ~np.logical_and.reduce(list(still.values()))
    for name in (name for name in still if np.count_nonzero(still[name] & moving) >= _STUCK):
        from scipy.ndimage import binary_opening

        if (stuck := binary_opening(still[name] & moving, np.ones(_STUCK))).any():
            usable &= ~(np.r_[stuck, False] | np.r_[False, stuck])
            notes.append(f"warning: {name} alone is dead for {stuck.sum()} samples, which are taken as gaps")
    return usable


def _alike(one: np.ndarray, other: np.ndarray, where: Booleans) -> bool:
    """Whether two series differ only by rounding and sign. The first block settles it for most."""
    other = np.broadcast_to(other, one.shape)
    blocks = (slice(start, start + _BLOCK) for start in range(0, len(one), _BLOCK))
    return all(np.isclose(abs(one[at]), abs(other[at]), rtol=1e-12, atol=0)[where[at]].all() for at in blocks)


def _order_in_spectra(columns: Sequence[np.ndarray], dt: float) -> str | None:
    """At low frequency T all but vanishes. It is the sum of X, Y and Z, or else a column of its own."""
    size = min(len(columns[0]), _BLOCK)
    band = (rfftfreq(size, dt) > _BAND[0]) & (rfftfreq(size, dt) < _BAND[1])
    count, shares = min(_STRETCHES, len(columns[0]) // size), []
    for start in np.linspace(0, len(columns[0]) - size, count).astype(int):
        rows = np.array([column[start : start + size] for column in columns], float)
        valid = (np.abs(rows) <= LARGEST_VALUE).all(axis=0)
        if band.sum() * count >= _FEWEST_BINS and rows[:, valid].any():
            rows = np.where(valid, rows - rows[:, valid].mean(axis=1, keepdims=True), 0)
            spectra = rfft(rows * np.hanning(size))[:, band]
            power = np.sum(np.abs([*spectra, spectra.sum(axis=0) / 3**0.5]) ** 2, axis=1)
            shares += [power / power[:3].max()] if power[:3].any() else []
    first, second, third, total = np.median(shares, axis=0) if shares else np.ones(4)
    # One polarisation can leave any one channel quiet, but X + Y + Z is then quieter still.
    if min(total, third) < _QUIET:
        return "XYZ" if total < third else "AET"
    if min(first, second) < _QUIET:
        raise InputError(
            f"unnamed channel {1 if first < second else 2} of 3 is dead, or as quiet as T, so the order is "
            "neither X, Y, Z nor A, E, T; name the columns with data.columns"
        )
    return None
