"""One search across two hosts: network namespaces, each with its own name and its own /dev/shm."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from ptemri.ensemble.launcher import find_mpirun, library_name
from tests.cluster.jobs import Job, outcome, wait_until

ADDRESSES = ("192.0.2.1", "192.0.2.2")  # they exist only on the cable between the two namespaces
# Stands in for ssh: skips the options, and runs the command on the host with that address.
ENTER = """#!/bin/sh
while [ "${{1#-}}" != "$1" ]; do shift; done
host={prefix}-${{1##*.}}; shift
exec ip netns exec "$host" unshare --uts --ipc --mount sh -c \\
    "hostname $host && mount -t tmpfs tmpfs /dev/shm && $*"
"""
SHARING = """
import json, socket, numpy as np
from ptemri.ensemble.startup import world

ranks = world()
table = ranks.shared_array(ranks.size, int)
table[ranks.rank] = 1
ranks.barrier()
if seen := ranks.gather([socket.gethostname(), table.tolist()]):
    print(json.dumps(seen))
"""


@pytest.fixture(scope="module")
def launcher(tmp_path_factory):
    """The start of a command that runs two ranks on each host."""
    prefix = f"ptemri{os.getpid()}"
    first, second = f"{prefix}-1", f"{prefix}-2"
    if (
        not shutil.which("ip")
        or subprocess.run(["ip", "netns", "add", first], capture_output=True).returncode
    ):
        pytest.skip("making network namespaces needs root and iproute2")
    try:
        commands = [
            f"netns add {second}",
            f"-n {first} link add cable type veth peer name cable netns {second}",
        ]
        for host, address in zip((first, second), ADDRESSES, strict=True):
            commands += [f"-n {host} addr add {address}/24 dev cable"]
            commands += [f"-n {host} link set {link} up" for link in ("cable", "lo")]
        for command in commands:
            subprocess.run(["ip", *command.split()], check=True)
        # A link takes a moment to come up, and MPI passes over one that has not.
        show = [["ip", "-n", host, "link", "show", "cable"] for host in (first, second)]
        wait_until(lambda: all(b"state UP" in subprocess.check_output(command) for command in show))
        enter = tmp_path_factory.mktemp("hosts") / "enter"
        enter.write_text(ENTER.format(prefix=prefix))
        enter.chmod(0o755)
        hosts = ",".join(f"{address}:2" for address in ADDRESSES)
        if library_name().startswith("Open MPI"):
            options = ["--mca", "plm_rsh_agent", enter, "--host", hosts]
        else:
            options = ["-launcher", "ssh", "-launcher-exec", enter, "-iface", "cable", "-hosts", hosts]
        yield [enter, ADDRESSES[0], find_mpirun(), *options, "-n", 4]
    finally:
        for host in (first, second):
            subprocess.run(["ip", "netns", "delete", host], check=False)


def test_each_host_holds_one_copy_of_a_shared_array(launcher, tmp_path):
    (tmp_path / "sharing.py").write_text(SHARING)
    names, tables = zip(
        *json.loads(Job(*launcher, sys.executable, tmp_path / "sharing.py").ends_with(0).out), strict=True
    )
    assert names[0] == names[1] != names[2] == names[3]
    assert tables == ([1, 1, 0, 0], [1, 1, 0, 0], [0, 0, 1, 1], [0, 0, 1, 1])


@pytest.mark.slow
def test_two_hosts_give_the_result_of_one(launcher, small, unbroken, tmp_path):
    small.start(tmp_path / "two", launcher=launcher).ends_with(0)
    small.start(tmp_path / "one", ranks=4).ends_with(0)
    assert outcome(tmp_path / "two") == outcome(tmp_path / "one")
    assert len(outcome(tmp_path / "two")[0]["sources"]) == 1
