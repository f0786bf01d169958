"""What a campaign refuses, what it counts, and how it stops."""

import errno
import json
import shutil
import signal

import pytest
from matplotlib.figure import Figure

from ptemri.cli.campaign import _print_summary
from ptemri.config.schema import load_config
from ptemri.ensemble.world import World
from ptemri.errors import InputError
from ptemri.run.exit_status import report_failure
from ptemri.store.run_folder import WriteError
from ptemri.studies.campaign import run_campaign
from ptemri.studies.injection import Protocol
from tests.cluster.jobs import SmallSearch, ptemri, wait_until

SHORT = Protocol(duration=4e6)


@pytest.fixture
def run(monkeypatch, tmp_path):
    """Runs a campaign whose trials do no search, and gives its summary."""
    trial = {"recovered": False, "sources": [], "loudest_rejected_snr": 7.0, "cpu": 1.0, "evaluations": 1}
    monkeypatch.setattr(
        "ptemri.studies.campaign.run_trial", lambda _, snr, index, *__: trial | {"snr": snr, "index": index}
    )

    def run(count=2, seed=0, snr=20.0, folder=tmp_path / "campaign", protocol=SHORT):
        config = load_config(SmallSearch.config, [f"seed={seed}"])
        return run_campaign(World(), config, [snr], count, folder, lambda _: None, protocol)

    return run


def test_a_copied_trial_counts_once_and_another_campaigns_is_refused(run, tmp_path):
    folder, other = tmp_path / "campaign", tmp_path / "other"
    run()
    for name in ("snr20-00000 copy.json", "snr20-00007.json"):
        shutil.copy(folder / "snr20-00000.json", folder / name)
    assert run()["rows"][0]["trials"] == 2
    run(count=3, seed=1, folder=other)
    shutil.copy(other / "snr20-00002.json", folder)
    with pytest.raises(InputError, match=r"00002\.json is of a campaign with other settings"):
        run()


def test_trials_without_their_settings_are_adopted_only_by_the_same_campaign(run, tmp_path):
    run()
    (head := tmp_path / "campaign" / "campaign.json").unlink()
    with pytest.raises(InputError, match=r"holds trials but no campaign\.json"):
        run(seed=1)
    assert not head.exists() and run(count=1)["rows"][0]["trials"] == 2


def test_a_campaign_of_an_earlier_release_goes_on(run, tmp_path):
    run()
    for path in (tmp_path / "campaign").iterdir():
        body = json.loads(path.read_text())
        body.pop("campaign", None)
        body.get("config", {}).pop("simulated_instrument", None)
        path.write_text(json.dumps(body))
    assert run(count=3)["rows"][0]["trials"] == 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"count": 10**9}, "limit"), ({"protocol": Protocol(duration=1e11)}, "--duration"), ({}, "memory")],
)
def test_too_much_is_refused_before_anything_is_written(run, tmp_path, monkeypatch, options, cause):
    monkeypatch.setenv("PTEMRI_MEMORY", "0.1")
    with pytest.raises(InputError, match=cause):
        run(**options)
    assert not any(tmp_path.iterdir())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("snr", [0.0, 20.0])
def test_the_plot_is_drawn_in_any_folder_and_a_full_disk_has_its_status(run, tmp_path, monkeypatch, snr):
    summary = run(snr=snr, folder=(folder := tmp_path / "_深さ\udce9$"))
    _print_summary(summary, folder)
    assert (folder / "recovery.png").read_bytes().startswith(b"\x89PNG")

    def fail(*_, **__):
        raise OSError(errno.ENOSPC, "")

    monkeypatch.setattr(Figure, "savefig", fail)
    with pytest.raises(WriteError, match="no space left"):
        _print_summary(summary, folder)


@pytest.mark.parametrize(("error", "status"), [(MemoryError(), 2), (OSError(errno.ENOSPC, ""), 74)])
def test_no_memory_and_no_room_get_one_line(error, status, capsys):
    assert report_failure(error, 0) == status and capsys.readouterr().err.count("\n") == 1


def test_a_signal_stops_two_ranks_and_keeps_the_trials_that_ended(tmp_path):
    options = ["--config", SmallSearch.config, "--snr", 0, "--duration", 4e6, "--out", tmp_path]
    job = ptemri("campaign", *options, "--count", 1000, "--ranks", 2)
    wait_until(lambda: any(tmp_path.glob("snr*.json")) or job.process.poll() is not None)
    job.process.send_signal(signal.SIGTERM)
    assert job.ends_with(75).errors.count("stopped by a signal") == 1
    assert 0 < len(list(tmp_path.glob("snr*.json"))) < 1000
