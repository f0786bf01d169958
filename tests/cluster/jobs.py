"""Real ptemri processes under a real mpirun, each with a time-out."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import psutil

from ptemri.ensemble.launcher import OPEN_MPI_SETTINGS, find_mpirun

HERE = Path(__file__).parent
PTEMRI = [sys.executable, "-m", "ptemri"]
TIME_OUT = 400  # s; the first search also compiles every kernel


def environment(**changes):
    return OPEN_MPI_SETTINGS | dict(os.environ) | {key: str(value) for key, value in changes.items()}


def mpirun(ranks):
    return [find_mpirun(), "-n", str(ranks)]


def wait_until(condition, seconds=TIME_OUT):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"timed out after {seconds} s"
        time.sleep(0.01)


class Job:
    """A command in the background. `out` and `errors` are what it has printed so far."""

    _started: ClassVar[list["Job"]] = []

    def __init__(self, *command, cwd=None, **variables):
        self._logs = tempfile.TemporaryDirectory()
        with (
            Path(self._logs.name, "out").open("w") as out,
            Path(self._logs.name, "errors").open("w") as errors,
        ):
            self.process = psutil.Popen(
                list(map(str, command)),
                env=environment(**variables),
                cwd=cwd,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=errors,
                start_new_session=True,
            )
        self._started.append(self)

    @property
    def out(self):
        return Path(self._logs.name, "out").read_text()

    @property
    def errors(self):
        return Path(self._logs.name, "errors").read_text()

    def status(self, seconds=TIME_OUT):
        wait_until(lambda: self.process.poll() is not None, seconds)
        return self.process.returncode

    def ends_with(self, status):
        assert self.status() == status, f"status {self.status()}\n{self.out}\n{self.errors}"
        return self

    def refusal(self):
        """The one message of a job that ends on bad input."""
        messages = [line for line in self.ends_with(2).errors.splitlines() if line.startswith("ptemri:")]
        assert len(messages) == 1 and "Traceback" not in self.errors, self.errors
        return messages[0]

    def says(self, text):
        """Wait until the job has printed the text."""
        wait_until(lambda: text in self.errors or self.process.poll() is not None)
        assert text in self.errors, self.errors
        return self

    def family(self):
        with contextlib.suppress(psutil.NoSuchProcess):
            return [self.process, *self.process.children(recursive=True)]
        return []

    def kill(self):
        """SIGKILL to the launcher and every rank, as when a node loses power."""
        family = self.family()
        for process in reversed(family):
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        self.status()
        wait_until(lambda: not any(map(is_alive, family)))

    @classmethod
    def end_all(cls):
        while cls._started:
            if (job := cls._started.pop()).process.poll() is None:
                job.kill()


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def ptemri(*arguments, **options):
    return Job(*PTEMRI, *arguments, **options)


@dataclass(frozen=True)
class SmallSearch:
    """A loud source in a short stretch of data, under a narrow prior."""

    data: Path
    config: Path = HERE / "small_search.toml"
    truth: Path = HERE / "small_source.toml"

    @classmethod
    def simulated(cls, folder, seed=1):
        data = folder / "data.h5"
        span = ["--instrument", "mldc", "--dt", 120, "--duration", 2**15 * 120]
        ptemri("simulate", cls.truth, "--out", data, "--seed", seed, *span).ends_with(0)
        return cls(data)

    def arguments(self, out):
        return ["search", self.data, "--config", self.config, "--out", out]

    def start(self, out, *options, ranks=2, launcher=None, mishap=None, plain=False, **variables):
        """`launcher=[]` leaves mpirun out. A `plain` search is the command itself, not mishaps.py."""
        program = [sys.executable, "-P", HERE / "mishaps.py"]
        variables["MISHAP"] = json.dumps(mishap or {"ranks": []})
        program = PTEMRI if plain or launcher == [] else program
        launcher = mpirun(ranks) if launcher is None else launcher
        return Job(*launcher, *program, *self.arguments(out), *options, **variables)


def outcome(folder):
    """All of a finished run that must not depend on timing, down to the last bit."""
    from ptemri.store.packing import pack
    from ptemri.store.run_file import read_run

    run = read_run(folder)
    return {key: value for key, value in run.result.items() if key != "timing"}, pack(run.record)


def contents(folder):
    """Equal before and after only if nothing in the folder was touched."""
    files = {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}
    return files, folder.stat().st_mtime_ns


def recovered(folder, truth):
    report = json.loads(ptemri("compare", folder, truth, "--json").ends_with(0).out)
    return all(source["recovered"] for source in report["sources"]) and not report["unmatched"]
