"""Several sets of channels as one: the sum of noise and sources, or mojito-processor's segments in a row."""

from collections.abc import Iterator

import h5py
import numpy as np
from scipy.special import expit

from ptemri.arrays import Floats
from ptemri.errors import InputError
from ptemri.store.readers.hdf5_file import text_attribute
from ptemri.store.readers.recording import SAME_TIME, Recording, typical_size
from ptemri.store.text import parse_number, unknown

SEGMENTS = "processed/segment*"
_WINDOWS = ("tukey", "planck", "hann", "hamming", "blackman", "blackmanharris")
_FAINTEST = 1e-12  # a window below this is zero but for rounding, and has left nothing to restore


def summed(parts: Iterator[tuple[str, Recording]]) -> Recording:
    """The sum of named parts, of which only two are in memory at once. A gap in one is a gap in all."""
    first, total = next(parts)
    for name, part in parts:
        ours, theirs = _shared(total), _shared(part)
        for key in (key for key in ours if ours[key] and theirs[key] and ours[key] != theirs[key]):
            raise InputError(f"{first} and {name} cannot be summed: they differ in {key}")
        if (np.abs(_times(total) - _times(part)) > SAME_TIME).any():
            raise InputError(f"{first} and {name} cannot be summed: they differ in their times")
        for key, values in total.channels.items():
            with np.errstate(invalid="ignore", over="ignore"):
                total.channels[key] = np.add(values, part.channels.pop(key), dtype=float)
        for key in ("times", "generation", "instrument", "convention"):  # one part may state these for all
            setattr(total, key, getattr(part if getattr(total, key) is None else total, key))
        total.starts, total.cadences = total.starts or part.starts, total.cadences or part.cadences
        total.notes += part.notes
    return total


def _shared(part: Recording) -> dict[str, object]:
    stated = {f"their {key}": getattr(part, key) for key in ("generation", "instrument", "convention")}
    return {"their channels": set(part.channels), "length": max(map(len, part.channels.values()))} | stated


def _times(part: Recording) -> np.ndarray:
    """NaN, which differs from nothing, where they are not stated."""
    if part.times is not None:
        return part.times
    rows = np.arange(max(map(len, part.channels.values())))
    return next(iter(part.starts), 0.0) + next(iter(part.cadences), np.nan) * rows


def joined(file: h5py.File, parts: Iterator[tuple[str, Recording]]) -> Recording:
    """The segments in one series, with the window divided out. Those that are absent become gaps."""
    first, *others = (_untapered(file.get("pipeline_params/window"), name, part) for name, part in parts)
    if others:
        if any(set(each.channels) != set(first.channels) for each in others):
            raise InputError("the segments cannot be joined: they differ in their channels")
        segments = sorted((first, *others), key=lambda each: _times(each)[:1].tolist())
        first.times = np.hstack([_times(each) for each in segments])
        first.channels = {key: np.hstack([each.channels[key] for each in segments]) for key in first.channels}
        first.starts, first.notes = [], [*first.notes, f"joined: {len(segments)} segments"]
    return first


def _untapered(stated: h5py.Group | None, segment: str, part: Recording) -> Recording:
    if stated is None or not stated.attrs:
        return part
    name = text_attribute(stated, "window").lower() or "tukey"  # the defaults are those of that package
    alpha = parse_number(text_attribute(stated, "alpha") or ("0.05" if name == "planck" else "0.025"))
    if name not in _WINDOWS:
        raise InputError(f"pipeline_params/window: {unknown('window', name, _WINDOWS)}")
    window = _window(name, alpha or 0.0, min(map(len, part.channels.values())))
    for key, values in part.channels.items():
        if (np.abs(values[window < _FAINTEST]) > 1e-6 * typical_size(values)).any():
            raise InputError(f"{segment}/{key} lacks the {name} window that pipeline_params/window records")
        part.channels[key] = values / np.where(window < _FAINTEST, np.nan, window)
    part.notes.append(f"converted: the {name} window was divided out")
    return part


def _window(name: str, alpha: float, size: int) -> Floats:
    from scipy.signal import get_window

    if name != "planck":
        return get_window((name, alpha) if name == "tukey" else name, size, fftbins=False)
    # The Planck taper rises over the share alpha at each end; x is how far along that rise a sample is.
    x = np.minimum(np.arange(size), np.arange(size)[::-1]) / (np.clip(alpha, 1e-9, 0.5) * max(size - 1, 1))
    with np.errstate(divide="ignore"):
        return np.where(x < 1, expit(1 / (1 - x) - 1 / x), 1.0)
