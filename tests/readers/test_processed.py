"""Files of mojito-processor, whose segments each have a window."""

import numpy as np
import pytest
from scipy.signal import windows

from ptemri.errors import InputError
from ptemri.store.readers import read_data
from tests.readers import writers

SIZE, COUNT = 100, 12  # over ten, so that the names of the segments sort in another order than their times
TABLE = writers.sample_table(SIZE * COUNT)


def planck(alpha):
    """As McKechan, Robinson and Sathyaprakash define it."""
    edge, window = alpha * (SIZE - 1), np.ones(SIZE)
    rise = np.arange(1, edge)
    window[: len(rise) + 1] = [0, *1 / (1 + np.exp(edge / rise + edge / (rise - edge)))]
    return window * window[::-1]


def written(tmp_path, window, stated, numbers=range(COUNT)):
    datasets = {"raw/metadata/laser_frequency": writers.LASER}
    for number in numbers:
        t, *xyz = TABLE[number * SIZE : (number + 1) * SIZE].T
        columns = zip("tXYZ", (t, *(window * np.array(xyz))), strict=True)
        datasets |= {f"processed/segment{number}/{name}": values for name, values in columns}
    return writers.hdf5(tmp_path / "data.h5", datasets, {"pipeline_params/window": stated})


@pytest.mark.parametrize(
    ("window", "stated"),
    [
        (np.ones(SIZE), {}),
        (windows.tukey(SIZE, 0.1), {"window": "tukey", "alpha": 0.1}),
        (windows.tukey(SIZE, 0.025), {"window": "tukey"}),
        (planck(0.2), {"window": "planck", "alpha": 0.2}),
        *[(getattr(windows, name)(SIZE), {"window": name, "alpha": 0.0125}) for name in ("hann", "blackman")],
        (windows.hamming(SIZE), {"window": "hamming"}),
    ],
)
def test_segments_are_joined_without_their_window(tmp_path, window, stated):
    data, lost = read_data(written(tmp_path, window, stated)), np.tile(window < 1e-12, COUNT)
    writers.assert_holds(data, np.where(np.outer(lost, [0, 1, 1, 1]), np.nan, TABLE))
    assert (data.instrument.name, lost.sum() <= 2 * COUNT) == ("ldc-tdi2", True)


def test_absent_segments_are_gaps_and_picked_ones_are_not_summed(tmp_path):
    path = written(tmp_path, windows.hamming(SIZE), {"window": "hamming"}, [0, 2, 11])
    assert read_data(path).valid.reshape(COUNT, SIZE).all(axis=1).nonzero()[0].tolist() == [0, 2, 11]
    assert read_data(path, {"datasets": "processed/segment0,processed/segment2"}).sampling.size == 3 * SIZE
    writers.assert_holds(read_data(path, {"datasets": "processed/segment11"}), TABLE[-SIZE:])


@pytest.mark.parametrize(("name", "cause"), [("hann", "lacks the hann window"), ("kaiser", "unknown window")])
def test_a_window_that_cannot_be_undone_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        read_data(written(tmp_path, np.ones(SIZE), {"window": name}))
