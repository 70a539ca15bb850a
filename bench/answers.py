"""Comparisons of two plans' answers.  Either may cover only the first of the queries."""

import math
import statistics
from collections import Counter

from bench.database import Answer, BenchError, Timing

FLOAT4_TOLERANCE = 1e-5  # pgvector sums in float4


def check_same_rows(ours: Timing, theirs: Timing) -> None:
    """Insists on the same rows, in any order."""
    for number, (left, right) in enumerate(zip(ours.answers, theirs.answers)):
        if Counter(left) != Counter(right):
            differing = list((Counter(left) - Counter(right)) + (Counter(right) - Counter(left)))
            raise BenchError(f"query {number} gave {len(left)} and {len(right)} rows, "
                             f"which differ in {differing[:5]}")


def _distances(answer: Answer) -> list[float]:
    return [float(row[-1] or "nan") for row in answer]


def check_same_nearest(ours: Timing, theirs: Timing, tolerance: float = 0) -> None:
    """Insists on the same neighbours, for rows that end in their distance.

    Rows that tie with the last may differ.  The tolerance, relative and absolute, is for a
    peer that computes in lower precision.
    """
    def close(a: float, b: float) -> bool:
        return (math.isclose(a, b, rel_tol=tolerance, abs_tol=tolerance)
                or (math.isnan(a) and math.isnan(b)))

    for number, (left, right) in enumerate(zip(ours.answers, theirs.answers)):
        distances = _distances(left)
        their_rows = {row[:-1] for row in right}
        if not (len(left) == len(right)
                and all(map(close, distances, _distances(right)))
                and all(row[:-1] in their_rows or close(distance, distances[-1])
                        for row, distance in zip(left, distances))):
            raise BenchError(f"query {number} gave {left} and {right}")


def recall(approximate: Timing, exact: Timing) -> float:
    """The mean share of the exact answer that was found, judged by the first column."""
    return statistics.fmean(
        len({row[0] for row in found} & {row[0] for row in wanted}) / len(wanted)
        for found, wanted in zip(approximate.answers, exact.answers))
