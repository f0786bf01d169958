"""The heterodyned likelihood holds over wide posteriors and many harmonics, and a run stores its values."""

import numpy as np
import pytest

import ptemri
from ptemri.likelihood.exact import ExactLikelihood, inner
from ptemri.likelihood.heterodyne.likelihood import general_sums, heterodyne, twin_log_likelihoods
from ptemri.likelihood.heterodyne.plunge import continued
from ptemri.lisa.noise.spectrum import LOWEST_FREQUENCY, nominal_spectrum
from ptemri.lisa.observation import Observation
from ptemri.source.constants import YEAR
from ptemri.source.coordinates import ALIGNMENT, LOG_DISTANCE, orbit_at
from ptemri.source.orbit import COARSE_STEP
from ptemri.source.prior_about import prior_about
from ptemri.source.registry import model_of
from tests.posterior.short import ROUGH, SETUP, kerr, weeks


class Near:
    """Both likelihoods about a source, in data without noise."""

    def __init__(self, source, snr, **setup):
        data, (source,) = ptemri.simulate(source, snr=snr, noise=False, **SETUP | setup)
        spectrum = nominal_spectrum(data.instrument, (LOWEST_FREQUENCY, 0.5 / data.dt))
        observation = Observation(
            data.channels, np.ones(data.sampling.size), data.sampling, data.instrument, spectrum
        )
        self.model = model_of(source)
        self.space = prior_about(self.model, [source], data.t0).space(data.t0, data.sampling.end)
        self.point, self.exact = (
            self.model.point_of(source, self.space),
            ExactLikelihood(observation, self.model),
        )
        template = continued(observation, self.model, source)
        self.fast = heterodyne(self.exact, self.model, self.space, self.point, template)

    def mismatches(self, point):
        """<dh|dh> from the reference: exact, in single precision, and in double."""
        template = self.exact.whiten(self.exact.template(self.model.source_at(point, self.space)))
        arguments = self.space.physics, self.fast, orbit_at(point, self.space, COARSE_STEP), point
        change = template - self.exact.data
        return inner(change, change), twin_log_likelihoods(*arguments)[2], general_sums(*arguments)[2]


@pytest.mark.parametrize("step", [-0.02, 0.02])
def test_amplitudes_follow_the_spin_where_the_frequencies_stay(step):
    near = Near(
        kerr(m1=1e6, m2=20, a=0.7, plunge_time=2.5 * YEAR, plunge_eccentricity=0.0), 300, duration=2e6
    )
    moved = near.point.copy()
    moved[ALIGNMENT] += step
    exact, *fast = near.mismatches(moved)
    assert exact > 3 and fast == pytest.approx([exact] * 2, rel=0.1)


def test_every_harmonic_of_a_very_eccentric_orbit_counts():
    near = Near(ptemri.KerrSource(4e6, 30, 0.9, 12, 0.78, 1, 1, 1, 2, 0.5, 4, 0, 0, 0), 300, duration=2e6)
    moved = near.point.copy()
    moved[LOG_DISTANCE] += 0.01
    exact, *fast = near.mismatches(moved)
    assert len(near.fast.expansion.harmonics) > 200 and fast == pytest.approx([exact] * 2, rel=0.02)


def test_a_run_stores_the_values_of_the_public_likelihood(tmp_path):
    data, source = weeks()
    ptemri.run_fit(data, source, tmp_path, overrides=[*ROUGH, "prior.latitude=[0,1.57]"])
    samples, (best,) = ptemri.load_samples(tmp_path), ptemri.read_run(tmp_path).sources
    likelihood = ptemri.Likelihood(data, near=best)
    rows = np.column_stack([samples.parameters[name].ravel()[::25] for name in likelihood.names])
    errors = likelihood(rows) - samples.log_likelihood.ravel()[::25]
    assert abs(errors.mean()) < 0.1 and errors.std() < 0.2
