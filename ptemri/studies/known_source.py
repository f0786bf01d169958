"""The last stages alone, started at a source that is known. This is for measuring them: it is not blind."""

import numpy as np

from ptemri.arrays import Floats
from ptemri.config.schema import Config
from ptemri.ensemble.world import World
from ptemri.likelihood.exact import ExactLikelihood
from ptemri.lisa.data import TDIData
from ptemri.run.pipeline import Pipeline
from ptemri.search.transitions import Stage
from ptemri.source.parameters import Emri


def fitted_at(data: TDIData, config: Config, source: Emri, ranks: World | None = None) -> Pipeline:
    """A pipeline that has polished a source, and has only its posterior left to draw."""
    pipeline = Pipeline(data, config, ranks or World(), starts=[source])
    while pipeline.progress.stage not in (Stage.POSTERIOR, Stage.DONE):
        pipeline.advance()
    return pipeline


def likelihood_error(exact: ExactLikelihood, samples: Floats, log_likelihood: Floats, count: int) -> float:
    """The rms error of the posterior's log-likelihood differences, over some of its samples."""
    assert exact.model is not None
    rows, fast = samples.reshape(-1, samples.shape[-1]), log_likelihood.ravel()
    chosen = np.linspace(0, len(rows) - 1, count).astype(int)
    return float(
        np.std([exact.log_likelihood(exact.model.source(*rows[i])) - fast[i] for i in chosen], ddof=1)
    )
