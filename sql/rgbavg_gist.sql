\i sql/include/compare.psql
\set method gist
\i sql/include/color_cases.psql

-- As one column of several, with an index-only scan
CREATE TEMP TABLE pairs AS
SELECT rgbavg(i % 256, i / 256, 0) AS a, rgbavg(i % 7, 0, 0) AS b FROM generate_series(0, 9999) i;
CREATE INDEX pairs_ba ON pairs USING gist (b, a) WITH (buffering = on);
SELECT pg_temp.compare($$SELECT a FROM pairs WHERE b = '(3,0,0)' AND color_within(a, '(9,9,0)', 9)$$, 'pairs_ba');
VACUUM ANALYZE pairs;
EXPLAIN (COSTS OFF) SELECT a FROM pairs ORDER BY a <-> '(7.1,7,0)' LIMIT 2;
SELECT a FROM pairs ORDER BY a <-> '(7.1,7,0)' LIMIT 2;

-- It can enforce an exclusion constraint.
CREATE TEMP TABLE palette (c rgbavg, EXCLUDE USING gist (c WITH =));
INSERT INTO palette VALUES ('#fa0'), ('(255,170,0)');
SELECT ''::rgbavg_bounds;
