"""The runner's counts are true, also when a test program dies or tests nothing."""

import os
from collections import Counter

import pytest

from soak import run_parts
from tally import Tally


@pytest.mark.parametrize("output, status, counts", [
    ("ok 1 - a\nok 2\n1..2\n", 0, "2 passed, 0 failed"),
    ("ok 1 - a\nnot ok 2 - b\n1..2\n", 1, "1 passed, 1 failed"),
    ("ok 1 - a # SKIP no data\nok 2\n1..2\n", 0, "1 skipped\n1 passed, 0 failed"),
    ("ok 1 - a \\# skip in a name\n1..1\n", 0, "1 passed, 0 failed"),
    ("not ok 1 - a # SKIP\n1..1\n", 1, "0 passed, 1 failed"),
    ("1..0 # SKIP no data\n", 0, "1 skipped\n0 passed, 0 failed"),
    ("ok 1 - a\n", -11, "1 passed, 1 failed"),
    ("1..2\nok 1 - a\n", 0, "1 passed, 1 failed"),
    ("ok 1 - a\n1..1\n", 3, "1 passed, 1 failed"),
    ("1..0\n", 0, "0 passed, 1 failed"),
    ("", 0, "0 passed, 1 failed"),
])
def test_tap_counts(output, status, counts):
    tally = Tally()
    tally.add_tap("program", output, status)
    assert tally.summary().splitlines()[len(tally.failures):] == counts.splitlines()


def test_soak_goes_on_from_the_parts_that_passed(tmp_path, monkeypatch):
    def soak(failing_seed=None):
        def part():
            seeds.append(int(os.environ["MMIDX_SEED"]))
            return Tally(1, 0, ["a test"] * (seeds[-1] == failing_seed),
                         Counter({"crashes": 400, "checked queries": 250_000}))

        monkeypatch.setenv("MMIDX_SEED", "")
        return run_parts(part, tmp_path)

    seeds = []
    assert soak(failing_seed=2).failures
    assert soak().summary() == "1,000,000 checked queries, 1,600 crashes\n4 passed, 0 failed"
    assert seeds == [1, 2, 2, 3, 4]
