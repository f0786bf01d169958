"""Names for the columns that came without: from data.columns, or from what they hold."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.fft import rfft, rfftfreq

from ptemri.errors import InputError
from ptemri.store.readers.columns import holds_times, labelled, named_columns, with_times
from ptemri.store.readers.recording import Recording

_BAND = (1e-4, 3e-3)  # Hz; here T has a few per cent of A's power at most, in signal and in noise
_QUIET = 0.1  # the share of a channel's power below which a combination counts as T
_STRETCHES, _STRETCH = 8, 2**16  # how many, and their samples
_FEWEST_BINS = 16


def with_given_names(recording: Recording, labels: Sequence[str]) -> Recording:
    """The unnamed columns under the user's labels, if there are any."""
    if not labels:
        return recording
    if not recording.unnamed:
        raise InputError("data.columns is for columns without names, and these have their own")
    if "t" in recording.columns and len(labels) == len(recording.unnamed) + 1:
        time = named_columns(labels).get("t")
        labels = [label for label in labels if label != time]
    if len(labels) != len(recording.unnamed):
        raise InputError(f"data.columns has {len(labels)} names, for {len(recording.unnamed)} columns")
    given = labelled("", labels, lambda label: (recording.unnamed[labels.index(label)], ""))
    parts = replace(recording.parts, generation=given.parts.generation or recording.parts.generation)
    named = replace(recording, columns=given.columns, unnamed=(), parts=parts, dated=False)
    named = with_times(named, replace(recording, notes=()))
    return named.noting(*given.notes, f"set: columns = {', '.join(labels)}")


def with_times_named(recording: Recording) -> Recording:
    """The first unnamed column that holds times, as t."""
    unnamed = list(recording.unnamed)
    if not unnamed:
        return recording
    count, columns = len(unnamed), dict(recording.columns)
    place = next(
        (i for i, column in enumerate(unnamed[:4]) if holds_times(column)), 0 if count == 4 else None
    )
    if place is not None:
        columns["t"] = unnamed.pop(place)
    if len(unnamed) not in (2, 3):
        raise InputError(
            f"{count} unnamed columns: expected X, Y, Z, or A, E, or A, E, T, with or without t; "
            "data.columns names others"
        )
    return replace(recording, columns=columns, unnamed=tuple(unnamed))


def with_channels_named(recording: Recording, dt: float, *, convention_set: bool) -> Recording:
    """Two unnamed channels are A and E. Three are X, Y, Z or A, E, T, whichever their spectra say.

    Where the spectra say neither, a convention for A and E is taken as the sign that these are meant.
    """
    if not recording.unnamed:
        return recording
    names = "AE"
    if len(recording.unnamed) == 3:
        names = _order_in_spectra(recording.unnamed, dt) or ("AET" if convention_set else "XYZ")
    columns = dict(zip(names.lower().removesuffix("t"), recording.unnamed, strict=False))
    listed = ", ".join("t" * ("t" in recording.columns) + names)
    note = f"assumed: the unnamed columns are {listed} (data.columns names them)"
    return replace(recording, columns={**recording.columns, **columns}, unnamed=()).noting(note)


def _order_in_spectra(columns: Sequence[np.ndarray], dt: float) -> str | None:
    """At low frequency T all but vanishes. It is the sum of X, Y and Z, or else a column of its own."""
    size = min(len(columns[0]), _STRETCH)
    frequency = rfftfreq(size, dt)
    band, window = (frequency > _BAND[0]) & (frequency < _BAND[1]), np.hanning(size)
    count, shares = min(_STRETCHES, len(columns[0]) // size), []
    if band.sum() * count < _FEWEST_BINS:
        return None
    for start in np.linspace(0, len(columns[0]) - size, count).astype(int):
        rows = np.array([column[start : start + size] for column in columns], float)
        valid = np.isfinite(rows).all(axis=0)
        if not rows[:, valid].any():
            continue
        rows /= np.abs(rows[:, valid]).max()
        rows = np.where(valid, rows - rows[:, valid].mean(axis=1, keepdims=True), 0)
        spectra = rfft(rows * window)[:, band]
        power = np.sum(np.abs([*spectra, spectra.sum(axis=0) / 3**0.5]) ** 2, axis=1)
        if power[:3].any():
            shares.append(power / power[:3].max())
    first, second, third, total = np.median(shares, axis=0) if shares else np.ones(4)
    # One polarisation can leave any one channel quiet, but X + Y + Z is then quieter still.
    if total < _QUIET and total < third:
        return "XYZ"
    if third < _QUIET:
        return "AET"
    if min(first, second) < _QUIET:
        raise InputError(
            f"unnamed channel {1 if first < second else 2} of 3 is as quiet as T, so the order is neither "
            "X, Y, Z nor A, E, T; name the columns with data.columns"
        )
    return None
