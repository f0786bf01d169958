"""Run the tests marked `mpi` under mpirun: python -m tests.cluster.under_mpirun RANKS [pytest options]."""

import subprocess
import sys

from ptemri.ensemble.launcher import launched
from tests.cluster.jobs import environment, mpirun

TIME_OUT = 600  # s

if __name__ == "__main__":
    ranks, *options = sys.argv[1:]
    if (launch := launched()) is None:
        command = [*mpirun(int(ranks)), sys.executable, "-m", __spec__.name, *sys.argv[1:]]
        sys.exit(subprocess.run(command, env=environment(), timeout=TIME_OUT, check=False).returncode)

    import pytest

    from ptemri.ensemble.startup import world

    class Brevity:
        def pytest_sessionfinish(self, session):
            """Drop pytest-mpi's page about the library, which every rank would print."""
            for plugin in session.config.pluginmanager.get_plugins():
                if type(plugin).__name__ == "MPIPlugin":
                    session.config.pluginmanager.unregister(plugin)

    world()
    quiet = ["--no-header", "-qq"] if launch.rank else []
    status = pytest.main(
        ["--with-mpi", "-m", "mpi", "-x", "-p", "no:cacheprovider", *quiet, *options], [Brevity()]
    )
    # The first failure ends the job: its rank has left a collective call in which the others still wait.
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED):
        sys.stdout.flush()
        world().abort(status)
    sys.exit(status if launch.rank == 0 else 0)
