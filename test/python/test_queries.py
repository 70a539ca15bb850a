"""Generated queries give the same rows, and no new errors, as with all rewriting turned off.

MMIDX_SEED picks other queries, MMIDX_QUERIES how many there are, and MMIDX_JOINS how many
larger joins follow them.
"""

import os
import random
import re
from collections import Counter

import psycopg

import query_tables
from query_generator import Generator, Query

SEED = int(os.environ.get("MMIDX_SEED", 1))
SCALE = 5 if os.environ.get("MMIDX_SOAK") else 1
COUNT = int(os.environ.get("MMIDX_QUERIES", 700 * SCALE))
JOIN_COUNT = int(os.environ.get("MMIDX_JOINS", 150 * SCALE))

NO_REWRITING = ["mmidx.radius_rewrite = off", "mmidx.enable_search_scan = off",
                "mmidx.enable_batch_join = off",
                "enable_indexscan = off", "enable_indexonlyscan = off", "enable_bitmapscan = off"]

# Each is set with this chance.
SETTINGS = {
    "plan_cache_mode = force_generic_plan": 0.5,
    "enable_seqscan = off": 0.25,
    "enable_sort = off": 0.15,
    "enable_hashjoin = off; SET LOCAL enable_mergejoin = off": 0.2,
    "enable_indexscan = off": 0.05,
    "enable_partitionwise_join = on": 0.5,
    "geqo_threshold = 2": 0.1,
    "work_mem = '64kB'": 0.2,
    "mmidx.enable_search_scan = off": 0.05,
    "parallel_setup_cost = 0; SET LOCAL parallel_tuple_cost = 0;"
    "SET LOCAL min_parallel_table_scan_size = 0; SET LOCAL min_parallel_index_scan_size = 0": 0.05,
}

# One query in so many has its expressions compiled.  Optimizing them would take seconds.
JIT_STEP = 50
JIT = ["jit = on", "jit_above_cost = 0", "jit_inline_above_cost = -1",
       "jit_optimize_above_cost = -1"]

# A run must have met each of these, or it has not tested the code behind it.
SIGHTS = [
    r"Course: index walk\n", r"Course: .*index walk within bitmap", r"Course: .*bitmap and sort",
    r"Course: table scan", r"Course: index walk, ", r"mmidx_score_radius", r"Fallbacks: 0",
    r"Fallbacks: 1", r"Index Scan .*\n *Index Cond: .*<<", r"Bitmap Index Scan .*\n.*<<",
    r"mmidx search\) on guarded.*\n(.*\n){1,2} *Index Cond: .*<<", r"Merge Append",
    r"Batched Searches: [1-9]", r"Batched Searches: [1-9].*\n(.*\n)* *->  Limit",
    r"Batched Searches: [1-9].*\n(.*\n)* *->  (Merge )?Append",
]

# Chance seldom gives a trial that fails, so each run starts with one of either outcome.
TRIALS = [Query(f"SELECT d.id FROM docs d JOIN tenants n ON n.tenant = d.topic AND {condition} "
                "ORDER BY d.v <-> '[1,1,1,1,1,1]', d.id LIMIT 3", is_ordered=True)
          for condition in ("n.tenant + n.tier >= 0", "n.tenant + 0 * n.tier >= 7")]


def first_value(conn, sql):
    try:
        row = conn.execute(f"SELECT v::text FROM ({sql}) q(v)").fetchone()
    except psycopg.DataError:
        return None
    return row[0] if row else None


def comparable(row):
    """NaN is made equal to itself."""
    return tuple("NaN" if value != value else value for value in row)


def outcome(conn, query, role, settings, explain=False):
    """The rows or the SQLSTATE, and the plan if asked for."""
    types = ", ".join(first_value(conn, f"SELECT format_type(pg_typeof({sql}), -1)")
                      for sql in query.parameters)
    statement = f"EXECUTE q ({', '.join(query.parameters)})" if types else "EXECUTE q"
    try:
        with conn.transaction(force_rollback=True):
            conn.execute(";".join(f"SET LOCAL {setting}" for setting in [role, *settings]))
            conn.execute(f"PREPARE q {f'({types})' if types else ''} AS {query.text}")
            rows = [comparable(row) for row in conn.execute(statement)]
            plan = conn.execute(f"EXPLAIN (ANALYZE, TIMING off) {statement}") if explain else []
            text = "".join(f"{line}\n" for line, in plan)
            return rows if query.is_ordered else Counter(rows), text
    except psycopg.DatabaseError as error:
        if conn.closed:
            raise
        return error.sqlstate, str(error)
    finally:
        if not conn.closed:
            conn.execute("DEALLOCATE ALL")


def test_generated_queries(conn):
    conn.prepare_threshold = None
    conn.execute("SET jit = on")
    can_compile = first_value(conn, "SELECT pg_jit_available()") == "true"
    conn.execute("SET jit = off")
    generator = Generator(SEED, query_tables.create(conn), lambda sql: first_value(conn, sql))
    dice = random.Random(SEED)
    seen = Counter()

    for number in range(COUNT + JOIN_COUNT):
        is_fixed = number < len(TRIALS)
        generate = generator.generate if number < COUNT else generator.generate_join
        query = TRIALS[number] if is_fixed else generate()
        if query.can_lock and dice.random() < 0.1:
            query.text += " FOR UPDATE"
        role = f"ROLE {query_tables.READER if dice.random() < 0.6 else 'NONE'}"
        settings = [setting for setting, chance in SETTINGS.items()
                    if dice.random() < chance and not is_fixed]
        if number % JIT_STEP == 0:
            settings += JIT
        expected, _ = outcome(conn, query, role, NO_REWRITING)
        actual, plan = outcome(conn, query, role, settings, explain=True)
        story = f"query {number} of seed {SEED}, {role}, {settings}:\n{query}\n{plan}"

        if isinstance(expected, str):
            # An index may keep from bad arithmetic the rows that a scan trips over.
            assert expected.startswith("22"), story
            assert not isinstance(actual, str) or actual.startswith("22"), story
            seen["error"] += 1
        else:
            assert actual == expected, story
            seen["rows"] += bool(expected)
            seen["JIT"] += "\nJIT:\n" in plan
            seen.update(sight for sight in SIGHTS if re.search(sight, plan))

    print(seen)
    assert seen["rows"] > COUNT / 2 and seen["error"] < (COUNT + JOIN_COUNT) / 10, seen
    assert seen["JIT"] or not can_compile
    assert [sight for sight in SIGHTS if not seen[sight]] == []
