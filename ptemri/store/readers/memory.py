"""Refuse a read that would not fit, before it starts."""

from ptemri.ensemble import memory

# Bytes for each sample.
CHANNEL_BYTES = 19  # A and E in float64, and the masks of the gaps
GRID_BYTES = 48  # the arrays that check a column of times


def check_room(needed: float) -> None:
    """Refuse to go on if so many more bytes are not free."""
    memory.check_room(needed, "reading the data", "cut or decimate them, or ask for more memory")


def check_room_for(stored: float, samples: float, *, timed: bool) -> None:
    """Refuse data of so many stored bytes and samples, with or without a column of times."""
    check_room(stored + samples * (GRID_BYTES if timed else CHANNEL_BYTES))
