"""One folder has one owner."""

import json

import pytest

from ptemri.errors import InputError
from ptemri.store import claim
from ptemri.store.claim import Claim, live_owner


@pytest.fixture(autouse=True)
def _quick_heart(monkeypatch):
    monkeypatch.setattr(claim, "HEARTBEAT", 0.02)
    monkeypatch.setattr(claim, "SILENCE", 1.0)


def rewrite_owner(folder, **changes):
    (path,) = folder.glob(".claim-*")
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))
    return path


def test_of_two_that_start_together_one_wins(tmp_path):
    first, second = Claim(tmp_path), Claim(tmp_path)
    with first:
        with pytest.raises(InputError, match="just taken"), second:
            pass
        first.check()
    assert not list(tmp_path.iterdir())


def test_an_owner_on_another_host_lives_until_its_heartbeat_stops(tmp_path):
    with Claim(tmp_path):
        path = rewrite_owner(tmp_path, host="elsewhere", pid=7)
        left_by_a_kill = path.read_text()
        with pytest.raises(InputError, match="process 7 on elsewhere"):
            Claim(tmp_path)
    path.write_text(left_by_a_kill)
    with Claim(tmp_path):
        assert "elsewhere" not in live_owner(tmp_path)


def test_a_reused_process_number_is_no_owner_and_the_loser_learns_of_it(tmp_path):
    with Claim(tmp_path) as first:
        rewrite_owner(tmp_path, started=-100.0)
        assert live_owner(tmp_path) is None
        with Claim(tmp_path), pytest.raises(InputError, match="taken it over"):
            first.check()
