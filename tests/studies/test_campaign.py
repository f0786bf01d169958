"""The campaign command."""

import json

from tests.cluster.jobs import PTEMRI, Job, mpirun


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
