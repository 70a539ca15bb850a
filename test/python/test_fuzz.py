"""libFuzzer on each parser, under AddressSanitizer and UBSan.

A run is short and seeded, unless "make fuzz" gives it FUZZ_SECONDS.
"""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from cluster import PATIENCE, Cluster, hand_over, server_folder
from fuzz_targets import TARGETS, Target

BUILD = Path("build/fuzz")
SECONDS = int(os.environ.get("FUZZ_SECONDS") or 0)
CHOSEN = os.environ.get("FUZZ_TARGETS", "").split()

# A library may crash the helper, which is an ordinary error.  The helper's own code may not.
HELPER_FAULT = re.compile(r"(#[01] .*src/types/image/helper/|src/types/image/.*runtime error).*")

SETUP = """
    CREATE EXTENSION mmidx;
    UPDATE pg_proc SET probin = '{library}' WHERE probin ~ 'mmidx$';"""
DRIVER = """
    CREATE FUNCTION fuzz(regproc, regproc, VARIADIC text[]) RETURNS int AS '{library}' LANGUAGE C;
    CREATE FUNCTION from_text(bytea, anyelement, int = -1) RETURNS anyelement
        AS '{library}' LANGUAGE C IMMUTABLE;
    CREATE FUNCTION from_binary(bytea, anyelement, int = -1) RETURNS anyelement
        AS '{library}' LANGUAGE C IMMUTABLE;
    CREATE FUNCTION overrun(bytea) RETURNS hbivec AS '{library}' LANGUAGE C;
    CREATE FUNCTION from_replies(bytea) RETURNS colorhist AS '{library}' LANGUAGE C IMMUTABLE;
    CREATE FUNCTION from_exif(bytea) RETURNS int AS '{library}' LANGUAGE C IMMUTABLE;"""
RUN = """
    BEGIN;
    SET mmidx.max_image_pixels = 20000;
    CREATE FUNCTION parse(data bytea) RETURNS {target.type} IMMUTABLE LANGUAGE plpgsql
        AS $$ BEGIN RETURN {target.parse}; END $$;
    CREATE FUNCTION verify(data bytea, v {target.type}) RETURNS bool IMMUTABLE LANGUAGE plpgsql
        AS $$ BEGIN RETURN ({target.verify}) IS TRUE; END $$;
    SET exit_on_error = off;
    SELECT fuzz('parse', 'verify', VARIADIC ARRAY{arguments});"""


def run_sanitized(cluster, sql, symbolize=True, **options):
    preload = f"{(BUILD / 'asan.so').resolve()}:{cluster.folder / 'start_asan.so'}"
    return cluster.run_alone(sql, timeout=SECONDS + PATIENCE, LD_PRELOAD=preload,
                             ASAN_OPTIONS="detect_leaks=0:quarantine_size_mb=16:"
                             "allocator_may_return_null=1:max_allocation_size_mb=512:"
                             f"symbolize={symbolize:d}",
                             UBSAN_OPTIONS="print_stacktrace=1", **options)


@pytest.fixture(scope="module")
def cluster():
    if not shutil.which("clang"):
        pytest.skip("needs clang")
    subprocess.run(["make", "-s", "-j2", "-f", "Makefile", "-f", "test/fuzz/fuzz.mk",
                    BUILD / "mmidx.so", BUILD / "mmidx_image_helper"], check=True)
    with server_folder() as folder:
        for name in "mmidx.so", "mmidx_image_helper", "start_asan.so":
            hand_over(shutil.copy(BUILD / name, folder))
        cluster = Cluster(folder)
        cluster.run_alone(SETUP.format(library=folder / "mmidx.so"))
        run_sanitized(cluster, DRIVER.format(library=folder / "mmidx.so"))
        yield cluster


def fuzz(cluster, target, *limits, earlier=(), symbolize=True):
    """Returns the process, the folder of inputs worth keeping, and the one that failed, if any."""
    corpus = cluster.folder / target.name
    corpus.mkdir()
    hand_over(corpus)
    seeds = target.seeds() if callable(target.seeds) else target.seeds
    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    for file in earlier:
        shutil.copy(file, corpus)
    failure = cluster.folder / f"{target.name}.failure"
    arguments = [str(corpus), *limits, f"-max_len={target.longest}", "-timeout=60", "-reload=0",
                 "-malloc_limit_mb=256", "-verbosity=0", "-print_final_stats=1",
                 f"-exact_artifact_path={failure}"]
    process = run_sanitized(cluster, RUN.format(target=target, arguments=arguments), symbolize,
                            check=False)
    return process, corpus, failure


@pytest.mark.parametrize("target", [t for t in TARGETS if not CHOSEN or t.name in CHOSEN],
                         ids=lambda target: target.name)
def test_parser(cluster, target):
    kept = BUILD / "corpus" / target.name
    if SECONDS:
        process, corpus, failure = fuzz(cluster, target, f"-max_total_time={SECONDS}",
                                        earlier=kept.glob("*"))
        shutil.copytree(corpus, kept, dirs_exist_ok=True)
    else:
        seed = os.environ.get("MMIDX_SEED", 1)
        process, corpus, failure = fuzz(cluster, target, f"-runs={target.short_runs}",
                                        f"-seed={seed}")
    if failure.exists():
        kept.mkdir(parents=True, exist_ok=True)
        pytest.fail(f"{process.stdout[-6000:]}\nThe input is {shutil.copy(failure, kept)}.", False)
    assert process.returncode == 0, process.stdout[-6000:]
    assert not HELPER_FAULT.search(process.stdout), process.stdout[-6000:]

    counts = {name: int(n) for name, n in re.findall(r"stat::(\w+): +(\d+)", process.stdout)}
    with open(BUILD / "runs.txt", "a") as log:
        print(target.name, counts["number_of_executed_units"], "inputs,",
              counts["accepted_units"], "accepted", file=log)
    assert counts["accepted_units"] > 0 and (SECONDS or counts["new_units_added"] > 0)


@pytest.mark.parametrize("name, parse, verify, complaint", [
    ("untrue", "from_text(data, NULL::hbivec)", "hbivec_dims(v) = 1", "does not verify"),
    ("unknown", "no_such_function()", "true", "does not blame the input"),
    ("overrun", "overrun(data)", "true", "AddressSanitizer")])
def test_faults_are_found(cluster, name, parse, verify, complaint):
    target = Target(name, "hbivec", parse, verify, [b"[1,2]"])
    # Naming the functions of a stack trace takes seconds, and nobody reads these.
    process, _, failure = fuzz(cluster, target, "-runs=10", symbolize=False)
    assert process.returncode != 0 and failure.exists()
    assert complaint in process.stdout
