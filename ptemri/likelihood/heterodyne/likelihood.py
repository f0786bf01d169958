"""The posterior's likelihood: exact at a reference, and fast for the difference from it.

With r the data less the reference's exact waveform, and dh a waveform's difference from that,
ln L = ln L(reference) + <r|dh> - <dh|dh> / 2. Across a posterior dh has an SNR of a few, however loud
the source, so errors of a per cent in it do not matter. It does not hold far from the reference.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.likelihood.exact import ExactLikelihood, inner
from ptemri.likelihood.heterodyne.envelope import Expansion, envelopes, expand, hats, node_times, strain_scale
from ptemri.likelihood.heterodyne.packed import Packed, packed, packed_sums
from ptemri.likelihood.heterodyne.plunge import PLUNGE_REACH, Continued, Plunge, plunge_gains
from ptemri.lisa.carriers import arrival_lag, carriers_of, demodulate
from ptemri.lisa.signal import fade_out
from ptemri.source.constants import TWO_PI
from ptemri.source.coordinates import LATITUDE, LONGITUDE, Space, orbit_at
from ptemri.source.extrinsic import square
from ptemri.source.orbit import COARSE_STEP, EXACT_STEP, Orbit, motion
from ptemri.source.orientation import sky_axes, sky_basis
from ptemri.source.physics import Physics

if TYPE_CHECKING:
    from ptemri.source.model import Model

# Cycles that a harmonic gains on the reference's from node to node. Beyond the first the nodes cannot follow
# it, and from the second to the third it ceases to overlap the reference's.
_SLOW, _PARTING, _APART = 0.05, 0.25, 0.75
_SHIFTS_PER_CYCLE, _MOST_SHIFTS = 6, 48  # in which that gain is tabulated, to either side


class Heterodyne(NamedTuple):
    """All that an evaluation reads."""

    expansion: Expansion
    reference: Complexes  # its envelopes
    residual: Complexes  # <r|dh> = Re sum conj(residual) (envelopes - reference)
    shifted: Complexes  # the same for harmonics at other frequencies, as [node, harmonic, shift, channel]
    spacing: Floats  # s; from each node to the farther of its neighbours
    plunge: Plunge
    log_likelihood: float  # of the reference
    packed: Packed

    @property
    def loudest(self) -> Integers:
        """The label of the reference's loudest harmonic."""
        power = np.einsum("ih,ihc->h", self.expansion.weight, np.abs(self.reference) ** 2)
        return self.expansion.harmonics[power.argmax()]


def _response(expansion: Expansion) -> Complexes:
    """What turns sums against the carriers into sums against the envelopes, as [node, harmonic, channel]."""
    return expansion.transfer.conj()[..., None] / expansion.gain


def _shifted(expansion: Expansion, sums: Complexes, weights: Floats, places: Floats) -> Complexes:
    """`weights` and `places`, in spacings from the node, are [node, knot]."""
    gains = np.arange(-_MOST_SHIFTS, _MOST_SHIFTS + 1)[:, None] / _SHIFTS_PER_CYCLE
    table = np.empty((*expansion.transfer.shape, len(gains), 2), np.complex64)
    response = _response(expansion)
    for node, near in enumerate(weights > 0):
        waves = weights[node, near] * np.exp(-1j * TWO_PI * gains * places[node, near])
        table[node] = np.tensordot(waves, sums[near] * response[node], 1).swapaxes(0, 1)
    return table


def heterodyne(
    exact: ExactLikelihood, model: "Model", space: Space, point: Floats, reference: Continued
) -> Heterodyne:
    """The likelihood near a full point, whose template is given."""
    observation, sky = exact.observation, (point[LATITUDE], point[LONGITUDE])
    instrument, sampling = observation.instrument, observation.sampling
    orbit, coarse = orbit_at(point, space, EXACT_STEP), orbit_at(point, space, COARSE_STEP)
    carriers = carriers_of(orbit, sky, instrument, sampling)
    knots, template = carriers.times, exact.whiten(reference.signal)
    weighted = exact.weighted(exact.data - template)

    first = (
        sampling.t0 + reference.earliest * sampling.dt - arrival_lag(carriers, instrument, orbit.plunge_time)
    )
    detector = instrument.positions(np.clip([orbit.plunge_time], knots[0], knots[-1])).mean(axis=1)[0]
    first += coarse.plunge_time - orbit.plunge_time + detector @ sky_axes(*sky)[2]
    plunge = Plunge(float(first), detector, float(sampling.dt), plunge_gains(exact, reference, weighted))

    times = node_times(model, coarse, knots, sampling.end)
    expansion = expand(observation, model, space, point, times)
    weighted *= observation.window
    fade_out(weighted, reference.stop, reference.fade)
    sums = demodulate(carriers._replace(harmonics=expansion.harmonics), weighted, reference.stop)
    knots = knots[: len(sums)]
    # Above the Nyquist frequency the template has no harmonic, and its carrier would match aliased noise.
    sums *= (np.abs(motion(orbit, knots).frequency @ expansion.harmonics.T) < 0.5 / sampling.dt)[..., None]
    weights, steps = hats(times, knots), np.pad(np.diff(times), 1)
    spacing = np.maximum(steps[:-1], steps[1:])
    own = envelopes(space.physics, expansion, coarse, point)[0]
    residual = np.tensordot(weights, sums, 1) * _response(expansion)
    return Heterodyne(
        expansion=expansion,
        reference=own,
        residual=residual,
        shifted=_shifted(expansion, sums, weights, (knots - times[:, None]) / spacing[:, None]),
        spacing=spacing,
        plunge=plunge,
        log_likelihood=inner(exact.data, template) - inner(template, template) / 2,
        packed=packed(expansion, own, residual, strain_scale(coarse, point)),
    )


@inlined
def _between(lower: complex, upper: complex, share: float) -> complex:
    return complex(
        lower.real + share * (upper.real - lower.real), lower.imag + share * (upper.imag - lower.imag)
    )


@inlined
def _dot_real(first: complex, second: complex) -> float:
    return first.real * second.real + first.imag * second.imag


@kernel
def arrival_time(plunge: Plunge, orbit: Orbit, point: Floats) -> float:
    """When a point's plunge reaches the detector (s)."""
    arrival, travel = orbit.plunge_time, sky_basis(point[LATITUDE], point[LONGITUDE])[2]
    for axis in range(3):
        arrival += plunge.detector[axis] * travel[axis]
    return arrival


@kernel
def _diagonal_sums(model: Heterodyne, envelope: Complexes, offsets: Floats) -> tuple[float, float, float]:
    """With harmonics taken as orthogonal: <r|dh>, half of what the twin loses, and <dh|dh>."""
    _, reference, residual, shifted, spacing, _, _, _ = model
    harmonics, weights, reverses = model.expansion.harmonics, model.expansion.weight, model.expansion.reversed
    match = flip = mismatch = 0.0
    for i in range(len(envelope)):
        for h in range(len(harmonics)):
            weight, offset = weights[i, h], harmonics[h, 0] * offsets[i, 0] + harmonics[h, 1] * offsets[i, 1]
            gained = (offset + harmonics[h, 2] * offsets[i, 2]) * spacing[i]
            place = _MOST_SHIFTS + gained * _SHIFTS_PER_CYCLE
            shared = min(max((_APART - abs(gained)) / (_APART - _PARTING), 0.0), 1.0)
            for c in range(2 if weight != 0 else 0):
                new, old, data = envelope[i, h, c], reference[i, h, c], residual[i, h, c]
                match -= _dot_real(old, data)
                if abs(gained) > _SLOW:  # as for a faint sideband, whose frequency the data hardly fix
                    data = 0j
                    if 0 <= place < 2 * _MOST_SHIFTS:
                        j = int(place)
                        data = _between(shifted[i, h, j, c], shifted[i, h, j + 1, c], place - j)
                on_data, on_old = _dot_real(new, data), weight * _dot_real(new, old)
                match += on_data
                mismatch += weight * square(new - old) + 2 * (1 - shared) * on_old
                flip += (on_data + shared * on_old) * reverses[h]
    return match, flip, mismatch


@kernel
def general_sums(
    physics: Physics, model: Heterodyne, orbit: Orbit, point: Floats
) -> tuple[float, float, float, float]:
    """`_diagonal_sums`, with the harmonics that overlap added; and the twin's <dh|dh>."""
    expansion = model.expansion
    envelope, offsets = envelopes(physics, expansion, orbit, point)
    match, flip, mismatch = _diagonal_sums(model, envelope, offsets)
    twin_mismatch = mismatch
    for i in range(len(envelope)):
        for pair in range(len(expansion.pairs)):
            (h, other), overlap = expansion.pairs[pair], expansion.overlap[i, pair]
            sign = -1 if expansion.reversed[h] else 1
            for c in range(2):
                first, second = envelope[i, h, c], envelope[i, other, c]
                old, old_second = model.reference[i, h, c], model.reference[i, other, c]
                mismatch += ((first - old).conjugate() * (second - old_second) * overlap).real
                twin_mismatch += (
                    (sign * first - old).conjugate() * (sign * second - old_second) * overlap
                ).real
    return match, flip, mismatch, twin_mismatch


@kernel
def twin_log_likelihoods(
    physics: Physics, model: Heterodyne, orbit: Orbit, point: Floats
) -> tuple[float, float, float]:
    """ln L at a full point and at its twin, and <dh|dh>. With the plunge out of reach, ln L is -inf."""
    plunge, expansion = model.plunge, model.expansion
    sample = np.ceil((arrival_time(plunge, orbit, point) - plunge.time) / plunge.dt)
    if not sample >= 0 or (
        sample >= len(plunge.gain) and len(plunge.gain) > 2 * int(PLUNGE_REACH / plunge.dt)
    ):
        return -np.inf, -np.inf, np.inf
    gained = np.inf
    if not len(expansion.pairs):
        match, flip, mismatch, gained = packed_sums(
            physics, expansion, model.packed, model.spacing, orbit, point
        )
        twin_mismatch = mismatch
    if not gained <= _SLOW:
        match, flip, mismatch, twin_mismatch = general_sums(physics, model, orbit, point)
    match += model.log_likelihood + plunge.gain[int(min(sample, len(plunge.gain) - 1))]
    return match - mismatch / 2, match - 2 * flip - twin_mismatch / 2, mismatch
