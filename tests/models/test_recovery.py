"""A blind search with a posterior, and what it stores."""

import tomllib

import pytest
from scipy import stats

import ptemri
from ptemri.likelihood.exact import ExactLikelihood
from ptemri.run.doubts import PRIOR_CUTS
from ptemri.source.registry import MODELS, model_named
from ptemri.store.checkpoint import last_checkpoint
from ptemri.studies.known_source import likelihood_error
from tests.cluster.jobs import contents
from tests.models.cases import FLUXES, case, config_of, model_in, tabulated
from tests.models.runs import GOALS, SNR, finished, stopped


@pytest.fixture(autouse=True)
def _slow_for_the_toy(name, request):
    if name == "toy" and not request.config.getoption("--slow"):
        pytest.skip("it compiles a whole search for one more model, and needs --slow")


@pytest.fixture
def stopped_run(name, tmp_path_factory):
    return stopped(name, tmp_path_factory.getbasetemp())


@pytest.fixture
def finished_run(name, tmp_path_factory):
    return finished(name, tmp_path_factory.getbasetemp())


def test_the_source_is_recovered_with_no_flag(name, finished_run):
    (match,) = ptemri.compare_run(finished_run, [case(name, SNR).source])
    (found,) = ptemri.read_run(finished_run).result["sources"]
    assert match.recovered
    # These priors are narrow, and six weeks' posterior may well reach an edge.
    assert [flag for flag in found["flags"] if not flag.startswith(PRIOR_CUTS)] == []


def test_the_posterior_is_that_of_the_exact_likelihood_and_holds_the_truth(name, finished_run):
    run, (workspace, _) = ptemri.read_run(finished_run), tabulated(name, SNR)
    drawn, exact = (
        run.record["sources"][0]["posterior"],
        ExactLikelihood(workspace.observation, workspace.model),
    )
    assert run.result["sources"][0]["posterior"]["converged"]
    assert likelihood_error(exact, drawn["samples"], drawn["log_likelihood"], 100) < 0.3
    # Twice the fall from the peak is chi-squared, with a degree of freedom for each well-measured parameter.
    free, peak = workspace.prior.free.sum(), run.result["sources"][0]["snr"] ** 2 / 2
    assert free / 2 < 2 * (peak - drawn["log_likelihood"].mean()) < free + 3
    assert 2 * (peak - exact.log_likelihood(case(name, SNR).source)) < stats.chi2.ppf(0.999, free)
    (match,) = ptemri.compare_run(finished_run, [case(name, SNR).source])
    for key in match.truth.headline:
        samples = drawn["samples"][..., drawn["names"].index(key)]
        assert abs(getattr(match.truth, key) - samples.mean()) < 4 * samples.std()


def test_the_result_the_best_fit_and_the_checkpoint_name_the_model(name, stopped_run, finished_run):
    name = model_in(name)
    run, model = ptemri.read_run(finished_run), model_named(name)
    (table,) = tomllib.loads((finished_run / "best_fit.toml").read_text())["source"]
    assert (
        run.result["model"] == run.result["sources"][0]["model"] == table["model"] == run.model_name == name
    )
    assert last_checkpoint(stopped_run)[0].config["waveform"]["model"] == name
    assert ptemri.read_sources(finished_run / "best_fit.toml") == run.sources
    assert type(run.sources[0]) is model.source_type
    assert set(model.coordinate_names) <= run.record["chains"].keys()


def test_the_samples_and_the_report_have_the_models_parameters(name, finished_run):
    source = case(name, SNR).source
    samples = ptemri.load_samples(finished_run)
    ptemri.write_report(finished_run, [source])
    page = (finished_run / "report.html").read_text(encoding="utf-8")
    assert set(source.names()) <= samples.parameters.keys()
    assert all(f">{key}<" in page for key in source.names())


def test_a_resume_under_another_model_is_refused(name, stopped_run, finished_run):
    usual = ("waveform.fluxes=builtin", "waveform.flux_arguments=[]", "prior.cos_inclination=[-1, 1]")
    end = ";" if name in (*FLUXES, "aak") else "$"  # these differ in one of those too
    for other in MODELS.keys() - {own := model_in(name)}:
        config = config_of(name, *GOALS, f'waveform.model="{other}"', *usual)
        for folder in (stopped_run, finished_run):
            before = contents(folder)
            with pytest.raises(ptemri.InputError, match=f"waveform.model was {own}, and is now {other}{end}"):
                ptemri.run_search(case(name, SNR).data, config, folder, resume=True)
            assert contents(folder) == before
