"""What a search says of its progress."""

import re

from ptemri.config.schema import load_config
from ptemri.ensemble.world import World
from ptemri.run.display import status_line
from ptemri.run.pipeline import Pipeline
from ptemri.search.transitions import Stage
from ptemri.store.readers import read_data


def test_the_posterior_shows_its_effective_samples_and_r_hat(small):
    settings = ["posterior.effective_samples=5000", "posterior.max_samples=1000"]
    pipeline, shown = Pipeline(read_data(small.data), load_config(small.config, settings), World()), []
    while pipeline.progress.stage is not Stage.SUMMARISE:
        pipeline.advance()
        shown += re.findall(r"effective samples (\d+), R-hat ([\d.]+)", status_line(pipeline.status(), 0))
    assert len(shown) == 4  # rounds of 250 draws
    assert all(0 < int(size) <= 250 * rounds for rounds, (size, _) in enumerate(shown, 1))
    assert all(float(r_hat) > 0.99 for _, r_hat in shown)
