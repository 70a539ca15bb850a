"""Single calls that would run for many seconds stop at statement_timeout.

The backend's processor time is what counts, so that a busy machine fails nothing.
"""

import numpy as np
import psycopg
import pytest
from psycopg import errors

from large_pictures import black_tiff, empty_bmp, gif_screen, lossless_webp, progressive_jpeg
from processes import children, needs_proc, processor_seconds

TIMEOUT = 0.1
GRACE = 1.0

pytestmark = needs_proc


def shuffled(objects):
    order = np.random.default_rng(objects).permutation(objects)
    return ", ".join(" < ".join(f"a#{tag}" for tag in axis) for axis in (range(objects), order))


OPERATIONS = {
    "webp": ("colorhist(%b)", lossless_webp(16000, 16000)),
    "jpeg": ("image_average(%b)", progressive_jpeg(16000, 16000, scans=500)),
    "gif": ("image_hash(%b)", gif_screen(46000, 46000)),
    "bmp": ("image_palette(%b)", empty_bmp(46000, 46000)),
    "tiff": ("image_summary(%b)", black_tiff(46000, 46000)),
    "terms": ("superimpose(array_fill(%s::text, '{500000}'), 16384, 16384)", "term"),
    "words": ("superimpose_text(repeat(%s, 100000), 16384, 16384)", "words"),
    "match": ("%s::string2d @> %s::string2d", shuffled(1000), shuffled(40)),
    "matched objects": ("layout_match(%s, %s)", shuffled(1000), shuffled(40)),
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_timeout(conn, name):
    expression, *parameters = OPERATIONS[name]
    pid = conn.info.backend_pid
    conn.execute(f"SET mmidx.max_image_pixels = {2**31 - 1}; SET statement_timeout = '{TIMEOUT}s'")
    before = processor_seconds(pid)
    with pytest.raises(errors.QueryCanceled):
        conn.execute(f"SELECT {expression}", parameters)
    assert processor_seconds(pid) - before < TIMEOUT + GRACE
    assert not children(pid)
    conn.execute("RESET statement_timeout")


@pytest.mark.parametrize("tables", [
    "scenes WHERE s @> %(pattern)s", "patterns WHERE p <@ %(scene)s",
    "scenes JOIN patterns ON s @> p"])
def test_planning_gives_up_on_a_hard_match(conn, tables):
    """The operator itself would run far past this timeout, as test_timeout shows."""
    values = {"scene": OPERATIONS["match"][1], "pattern": OPERATIONS["match"][2]}
    cursor = psycopg.ClientCursor(conn)
    cursor.execute("""
        CREATE TABLE scenes AS SELECT %(scene)s::string2d s FROM generate_series(1, 200);
        CREATE TABLE patterns AS SELECT %(pattern)s::string2d p FROM generate_series(1, 200);
        ANALYZE scenes, patterns; SET statement_timeout = '10s'""", values)
    assert cursor.execute(f"EXPLAIN SELECT FROM {tables}", values).fetchall()
