"""report.html, as a browser's parser sees it."""

import base64
import io
import math
import shutil
from dataclasses import replace
from html.parser import HTMLParser
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread

from ptemri.report.chains import recorded_states
from ptemri.report.data import image_among, report_data
from ptemri.report.page import write_report
from ptemri.run.doubts import DOUBTS
from ptemri.search.stages import vet
from ptemri.source.kludge.parameters import Source
from ptemri.store.run_file import read_run, write_run
from tests.scene import KLUDGE


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.elements, self.texts = [], []
        self.feed((folder / "report.html").read_text(encoding="utf-8"))
        self.text = "\n".join(self.texts)
        self.pictures = {found["alt"]: found["src"] for name, found in self.elements if name == "img"}

    def handle_starttag(self, name, attributes):
        self.elements.append((name, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)


def _turned(source, angle, gamma=0.0):
    """The source with its spin turned about the line of sight."""
    view = KLUDGE.view_of(source)
    view = view._replace(polarisation=view.polarisation + angle, polar=view.polar + gamma)
    return replace(source, **KLUDGE.angles_of(view, *source.sky, {}))


def _row(source):
    return np.array(list(source.as_dict().values()))


def test_a_search_leaves_a_self_contained_page(unbroken):
    page, (found,) = Page(unbroken), read_run(unbroken).result["sources"]
    assert page.texts.index(f"Source 1: SNR {found['snr']:.1f}") < page.texts.index("Time and frequency")
    assert f"ln B = {found['posterior']['log_evidence']:.2f}" in page.text
    assert ("did not converge" in page.text) != found["posterior"]["converged"]
    assert "swap 0-1" in page.texts and "truth" not in page.texts
    assert list(page.pictures) == [
        *("Spectrogram", "Identified harmonics", "Cumulative overlap of source 1"),
        *("SNR per harmonic of source 1", "Posterior of source 1", "Sky map"),
        *("Progress of the chains", "Heats in the search", "The ladder"),
    ]
    for address in (found[key] for _, found in page.elements for key in found.keys() & {"src", "href"}):
        pixels = imread(io.BytesIO(base64.b64decode(address.removeprefix("data:image/png;base64,"))))
        assert pixels.std() > 0.01


def test_noise_gives_a_page_that_says_so(noise):
    page, result = Page(noise), read_run(noise).result
    assert "No significant source" in page.texts and f"above an SNR of {result['threshold']:g}" in page.text
    assert "Spectrogram" in page.pictures


def test_each_source_gets_its_own_truth(pair, truth, companion):
    page = Page(pair)
    assert any(text.startswith("2 sources found") for text in page.texts)
    assert "SNR per harmonic of source 2" in page.pictures
    assert page.texts.index(f"{companion.mass:.9g}") < page.texts.index(f"{truth.mass:.9g}")
    assert not any("Posterior" in title for title in page.pictures)
    report = report_data(read_run(pair), [replace(truth, nu0=truth.nu0 / 2), truth])
    assert report.missed == [0] and [source.truth is None for source in report.sources] == [True, False]


def test_only_states_that_know_the_sky_are_mapped(unbroken):
    states = recorded_states(report_data(read_run(unbroken), None))
    scouting, coherent = states["round"] == 0, states["block"] == states["block"].max()
    assert scouting.any() and not states["has_sky"][scouting].any()
    assert states["has_sky"][coherent & ~scouting].all()


def test_doubts_are_in_words_and_foreign_text_is_escaped(unbroken, truth, tmp_path):
    folder, run = shutil.copytree(unbroken, tmp_path / "run"), read_run(unbroken)
    doubts = {
        "amplitude_misfit": math.inf,
        "residual_power": math.inf,
        "inside_prior": False,
        "second_sky": True,
        "unevenness": math.inf,
        "log_odds": 0.0,
    }
    flags = vet.flags(SimpleNamespace(**doubts))
    text = "</td><script>alert('&amp;')</script> $\\é"
    run.result["sources"][0]["flags"] = flags
    run.data["notes"], run.data["instrument"]["name"], run.config["data"]["orbits"] = [text], text, text
    write_run(folder, run)
    with matplotlib.rc_context({"text.usetex": True, "savefig.dpi": 1}):
        write_report(folder, [replace(truth, distance=2 * truth.distance), replace(truth, nu0=truth.nu0 / 2)])
    page = Page(folder)
    assert page.texts.count(text) == 2 and "script" not in dict(page.elements)
    assert "1 source found, 1 in doubt" in page.texts and all(DOUBTS[flag] in page.text for flag in flags)
    assert any(line.startswith("The truth lies beyond") and "distance" in line for line in page.texts)
    assert "True source 2" in page.text and "True source 1" not in page.text


def test_the_truth_is_compared_up_to_the_symmetries(truth):
    image = _turned(truth, math.pi, gamma=math.pi)
    image = replace(image, phase0=image.phase0 - 2 * math.pi)
    assert abs(image.spin_phi - truth.spin_phi) > 0.1
    np.testing.assert_allclose(
        image_among(image, truth, np.empty((0, len(Source.names())))), _row(truth), atol=1e-9
    )


@pytest.mark.parametrize("side", [1, -1])
def test_a_truth_in_the_twin_mode_lands_on_the_samples(truth, side):
    twin = _turned(truth, side * math.pi / 2, gamma=1.5)
    image = image_among(_turned(twin, math.pi), truth, np.array([_row(truth), _row(twin)]))
    assert image[Source.names().index("spin_theta")] == pytest.approx(twin.spin_theta)
