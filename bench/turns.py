"""Races in which the contenders take turns, so that a slow spell of the machine falls on all."""

import statistics
from collections.abc import Callable, Mapping

from bench.database import Timing

ROUNDS = 3

# Times that differ by a few percent take more turns to tell apart.
CLOSE_TURNS = 11


def take_turns(contenders: Mapping[str, Callable[[], Timing]],
               turns: int = ROUNDS) -> dict[str, Timing]:
    """Runs each in turn, several times over.  A query's time is the median of its runs."""
    rounds = [{name: run() for name, run in contenders.items()} for _ in range(turns)]
    return {name: Timing([statistics.median(runs) for runs in
                          zip(*(timings[name].seconds for timings in rounds))],
                         rounds[0][name].answers)
            for name in contenders}
