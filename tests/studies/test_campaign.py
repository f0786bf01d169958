"""The campaign command."""

import json

from tests.cluster.jobs import PTEMRI, Job, SmallSearch, mpirun


def test_a_campaign_is_dealt_to_ranks_continued_and_guarded(tmp_path):
    def campaign(count, *options):
        fixed = [
            "--config",
            "mldc-high-mass",
            "--snr",
            70,
            "--out",
            tmp_path,
            "--set",
            "search.max_sources=1",
        ]
        return Job(*mpirun(2), *PTEMRI, "campaign", *fixed, "--count", count, *options)

    campaign(2).ends_with(0)
    before = {path: path.read_bytes() for path in tmp_path.glob("snr*.json")}
    campaign(3).ends_with(0)
    assert len(before) == 2
    assert all(path.read_bytes() == content for path, content in before.items())
    (row,) = json.loads((tmp_path / "campaign.json").read_text())["rows"]
    assert (row["trials"], row["recovered"], row["false_sources"]) == (3, 3, 0)
    assert 0.7 < row["interval"][0] < 0.8
    assert (tmp_path / "recovery.png").read_bytes().startswith(b"\x89PNG")
    other = campaign(3, "--seed", 9)
    other.ends_with(2)
    assert "seed" in other.errors
    assert "ranks" in campaign(3, "--ranks-per-trial", 2).refusal()


def test_several_ranks_can_share_a_trial(tmp_path):
    options = [
        "--config",
        SmallSearch.config,
        "--snr",
        60,
        "--duration",
        4e6,
        "--count",
        2,
        "--out",
        tmp_path,
    ]
    assert "must divide" in Job(*mpirun(3), *PTEMRI, "campaign", *options, "--ranks-per-trial", 2).refusal()
    Job(*mpirun(4), *PTEMRI, "campaign", *options, "--ranks-per-trial", 2).ends_with(0)
    trials = [json.loads(path.read_text()) for path in tmp_path.glob("snr*.json")]
    assert [(trial["recovered"], trial["moves"]["swap 0-1"][0] > 0) for trial in trials] == [(True, True)] * 2
