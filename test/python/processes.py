"""What Linux tells of a backend and its children, and waiting for other processes."""

import os
import re
import time
from pathlib import Path

import pytest

PATIENCE = 120  # seconds

needs_proc = pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="needs Linux")


def status(pid):
    """The fields of /proc/PID/stat after the name."""
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()


def processor_seconds(pid):
    """Of a process and the children that it has waited for."""
    return sum(map(int, status(pid)[11:15])) / os.sysconf("SC_CLK_TCK")


def peak_memory(pid):
    """The most bytes that a process has had in memory."""
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


def children(pid):
    found = []
    for entry in Path("/proc").glob("[0-9]*"):
        try:
            if int(status(entry.name)[1]) == pid:
                found.append(int(entry.name))
        except OSError:
            continue
    return found


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
