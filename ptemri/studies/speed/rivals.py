"""Other people's codes, timed beside ptemri where they are installed."""

import contextlib
import importlib.util
import io
import math
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ptemri.arrays import Floats
from ptemri.run.pipeline import Pipeline
from ptemri.sampler.diagnostics import convergence
from ptemri.sampler.modes import Label
from ptemri.sampler.posterior_target import PosteriorTarget
from ptemri.source.constants import CHALLENGE_SPAN
from ptemri.source.coordinates import ALL
from ptemri.source.kludge.orbit import orbit_of
from ptemri.source.kludge.parameters import Source
from ptemri.source.orbit import Orbit, motion
from ptemri.source.parameters import Emri
from ptemri.studies.speed.timing import fastest

_EVALUATIONS = 200_000  # that each sampler is given; the first third is burn-in
WALKERS = 40
_SFT, _TRACKS = 5e4, 16  # s; and in a batch
_REACH, _LEAST_REACH = 100, 4  # bins: that paper's, and about the fewest that hold a slow chirp
Density = Callable[[Floats], float]


def few_seconds(source: Source) -> float:
    """One FastEMRIWaveforms Pn5AAK template at 15 s, with no detector response."""
    from few.trajectory.inspiral import EMRIInspiral
    from few.trajectory.ode import PN5
    from few.utils.utility import get_p_at_t
    from few.waveform import GenerateEMRIWaveform

    generate = GenerateEMRIWaveform("Pn5AAKWaveform", force_backend="cpu")
    year, cosine = 31558149.76, math.cos(source.inclination)
    orbit = [source.mass, source.mu, source.spin, source.e0, cosine]
    # It evolves the orbit differently, so start it where it plunges at the same time.
    start = get_p_at_t(EMRIInspiral(func=PN5), orbit_of(source).plunge_time / year, orbit)
    angles = (
        math.pi / 2 - source.latitude,
        source.longitude,
        source.spin_theta,
        source.spin_phi,
        1.0,
        2.0,
        3.0,
    )
    arguments = (*orbit[:3], start, *orbit[3:], source.distance, *angles)
    return fastest(lambda: generate(*arguments, T=CHALLENGE_SPAN / year, dt=15.0), 1)


def sft_track_seconds(orbit: Orbit, harmonic: Label, reach: int) -> float:
    """CPU time for one track's semi-coherent statistic in one channel, by the `sfts` package's kernel.

    As in Speri et al. (arXiv:2510.20891), each short Fourier transform is summed against a linear chirp, over
    `reach` bins to either side. The track is given, and jax compiles a batch of them.
    """
    import jax
    from sfts.kernels import fresnel_kernel

    jax.config.update("jax_enable_x64", val=True)
    state = motion(orbit, np.arange(0.0, min(orbit.plunge_time, CHALLENGE_SPAN) - _SFT, _SFT))
    frequency, chirp = state.frequency @ np.array(harmonic), state.chirp @ np.array(harmonic)
    shape = (len(frequency), int(1.1 * frequency.max() * _SFT) + reach, 2)
    noise = jax.numpy.asarray(np.random.default_rng(0).standard_normal(shape).view(complex)[..., 0])

    def statistic(transforms: Any, track: Any) -> Any:
        bins = (track * _SFT).astype(int)[:, None] + np.arange(-reach, reach + 1)
        kernel = fresnel_kernel(track[:, None] - bins / _SFT, chirp[:, None], _SFT)
        return (abs((jax.numpy.take_along_axis(transforms, bins, 1).conj() * kernel).sum(1)) ** 2).sum()

    batch, tracks = (
        jax.jit(jax.vmap(statistic, (None, 0))),
        np.outer(np.linspace(0.99, 1.01, _TRACKS), frequency),
    )
    batch(noise, tracks).block_until_ready()
    began = time.process_time()
    batch(noise, tracks).block_until_ready()
    return (time.process_time() - began) / _TRACKS


def run_eryn(density: Density, starts: Floats, evaluations: int) -> Floats:
    """Draws as [walker, step, coordinate], from a start for each walker."""
    from eryn.ensemble import EnsembleSampler
    from eryn.prior import ProbDistContainer, uniform_dist

    walkers, size = starts.shape
    priors = ProbDistContainer({d: uniform_dist(-1e9, 1e9) for d in range(size)})
    sampler = EnsembleSampler(walkers, size, lambda point: max(density(point), -1e299), priors)
    sampler.run_mcmc(starts[None, :, None], evaluations // walkers)
    return np.swapaxes(sampler.get_chain()["model_0"][:, 0, :, 0], 0, 1)


def _eryn(density: Density, rng: np.random.Generator) -> Floats:
    return run_eryn(density, 0.1 * rng.standard_normal((WALKERS, ALL)), _EVALUATIONS)


def _ptmcmc(density: Density, _: np.random.Generator) -> Floats:
    from PTMCMCSampler.nompi4py import COMM_WORLD
    from PTMCMCSampler.PTMCMCSampler import PTSampler

    with tempfile.TemporaryDirectory() as folder:
        sampler = PTSampler(
            ALL, density, lambda _: 0.0, 0.1 * np.eye(ALL), comm=COMM_WORLD, outDir=folder, verbose=False
        )
        sampler.sample(np.zeros(ALL), _EVALUATIONS)
        return np.loadtxt(next(Path(folder).glob("chain_1*.txt")))[None, :, :ALL]


def _efficiency(run: Callable[[Density, np.random.Generator], Floats], target: PosteriorTarget) -> float:
    """Effective samples per CPU second. The rival starts at the best fit, in the Fisher matrix's axes."""
    best = target.model.cell.centre
    basis, fisher = target.metric(best)
    stiffness, axes = np.linalg.eigh(fisher)
    steps = basis @ axes / np.sqrt(np.abs(stiffness) + 1)
    began = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        draws = run(
            lambda place: target.evaluate(best + steps @ place).log_posterior, np.random.default_rng(0)
        )
    seconds = time.process_time() - began
    return float(convergence(draws[:, draws.shape[1] // 3 :] @ steps.T)[0].min()) / seconds


def measure_rivals(pipeline: Pipeline, source: Emri) -> dict[str, float]:
    """The figures of whichever are installed."""
    target = pipeline.workspace.posterior_about(pipeline.progress.sources[0].point, [])
    track = pipeline.workspace.model.orbit_of(source), pipeline.workspace.model.usual_harmonic
    measures: dict[str, tuple[str, Callable[[], float]]] = {
        "sfts_track_seconds": ("sfts", lambda: sft_track_seconds(*track, _REACH)),
        "sfts_narrow_track_seconds": ("sfts", lambda: sft_track_seconds(*track, _LEAST_REACH)),
        "eryn_effective_samples_per_second": ("eryn", lambda: _efficiency(_eryn, target)),
        "ptmcmcsampler_effective_samples_per_second": ("PTMCMCSampler", lambda: _efficiency(_ptmcmc, target)),
    }
    if isinstance(source, Source):
        measures["few_template_seconds"] = "few", lambda: few_seconds(source)
    figures = {}
    for name, (package, measure) in measures.items():
        if importlib.util.find_spec(package):
            try:
                figures[name] = measure()
            except Exception as error:  # a broken rival must not cost the user ptemri's own figures
                print(
                    f"ptemri: {package} is installed but failed, so it is left out: {error!r}",
                    file=sys.stderr,
                )
    return figures
