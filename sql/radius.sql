-- Radius conditions reach an index in every spelling.  GiST on hbivec stands for all.
\i sql/include/compare.psql
\i sql/include/outcome.psql
\pset format unaligned
\pset tuples_only on
SET jit = off;

-- On a grid, the circles of radius 1, 2, 3 and 5 hold 5, 13, 29 and 81 points.
CREATE TABLE grid AS
SELECT x * 50 + y AS id, ARRAY[x, y]::hbivec(2) AS v FROM generate_series(0, 49) x, generate_series(0, 49) y;
INSERT INTO grid VALUES (-1, NULL);
CREATE INDEX grid_l2 ON grid USING gist (v);
CREATE TEMP TABLE probes (n int, c hbivec, r float8);
INSERT INTO probes VALUES (1, '[10,10]', 1), (2, '[20,20]', 2), (3, '[30,30]', -1), (4, NULL, 1), (5, '[9,9]', NULL);
ANALYZE grid, probes;

CREATE FUNCTION pg_temp.both_scans(query text, index_name text DEFAULT 'grid_l2') RETURNS int[] LANGUAGE sql
RETURN ARRAY[pg_temp.compare(query, index_name), pg_temp.compare(query, index_name, 'bitmap')];
CREATE FUNCTION pg_temp.searches(statement text) RETURNS bigint LANGUAGE sql
RETURN (SELECT count(*) FROM pg_temp.plan_nodes(statement) n WHERE n->>'Index Cond' LIKE '%<<->>%');

SELECT condition, pg_temp.both_scans('SELECT id FROM grid WHERE ' || replace(condition, 'Q', $$'[20,20]'$$))
FROM unnest(ARRAY[
	'l2_within(v, Q, 5)', 'l2_within(Q, v, 5)', 'l2_within(radius => 5, b => v, a => Q)',
	'v <-> Q <= 5', 'Q <-> v <= 5', 'v <-> Q < 5', '5 >= v <-> Q', '5 > Q <-> v', 'NOT v <-> Q > 5',
	'v <-> Q <= 5::real', 'v <-> Q < 5::real', '5::real >= v <-> Q', '5::real > v <-> Q',
	'v <-> Q <= 2.5', 'v <-> Q BETWEEN 5 AND 5', 'v <-> Q <= (SELECT 3)', 'v <-> Q <= 3 AND v <-> Q <= 2',
	'v <-> Q <= 0', 'v <-> Q < 0', 'v <-> Q <= -1', 'l2_within(v, Q, -1)',
	$$v <-> Q <= 'Infinity'$$, $$l2_within(v, Q, 'Infinity')$$, $$v <-> Q <= 'NaN'$$, $$v <-> Q < 'NaN'$$,
	'v <-> Q <= (SELECT NULL::float8)', 'l2_within(v, Q, (SELECT NULL::float8))',
	'v <-> (SELECT NULL::hbivec) <= 1', 'v <<->> ROW(Q, 1)::hbivec_ball',
	'v <<->> (SELECT NULL::hbivec_ball)']) condition;

-- Alternatives become a union of bitmaps.
SELECT pg_temp.compare('SELECT id FROM grid WHERE ' || condition, 'grid_l2', 'bitmap') FROM unnest(ARRAY[
	$$l2_within(v, '[10,10]', 1) OR l2_within(v, '[20,20]', 2)$$,
	$$v <-> '[10,10]' <= 1 OR v <-> '[20,20]' < 2$$,
	$$v IS NULL OR (id % 2 = 0 AND (v <-> '[10,10]' <= 1 OR l2_within(v, '[20,20]', 1)))$$]) condition;

-- These are no radius searches of this index.
SET enable_seqscan = off;
SELECT condition, pg_temp.searches('SELECT id FROM grid WHERE ' || replace(condition, 'Q', $$'[20,20]'$$))
FROM unnest(ARRAY[
	'v <-> Q >= 5', '5 <= v <-> Q', 'NOT l2_within(v, Q, 5)', 'v <+> Q <= 5', 'l1_within(v, Q, 5)', 'v <#> Q <= 5',
	'v <-> Q <= id', 'l2_within(v, Q, id)', 'v <-> v <= 5', 'v <-> Q <= random()', 'l2_within(v, Q, random())',
	'v <-> Q <= 5 OR id = 1']) condition;
SET mmidx.radius_rewrite = off;
SELECT pg_temp.searches($$SELECT id FROM grid WHERE v <-> '[1,1]' <= 1$$),
	pg_temp.searches($$SELECT id FROM grid WHERE l2_within(v, '[1,1]', 1)$$);
RESET mmidx.radius_rewrite;
RESET enable_seqscan;

-- The function refuses NaN under every plan.
SELECT scan, pg_temp.outcome(format('SELECT pg_temp.forced_answer(%L, %L)',
	format($$SELECT id FROM grid WHERE l2_within(v, '[1,1]', %s)$$, radius), scan))
FROM unnest(ARRAY[$$'NaN'$$, $$(SELECT 'NaN'::float8)$$]) radius, unnest('{sequential,index,bitmap}'::text[]) scan;

-- Two thresholds in one prepared statement, with the planner left to itself
PREPARE two(hbivec, float8, real) AS SELECT
	(SELECT count(*) FROM grid WHERE l2_within(v, $1, $2)), (SELECT count(*) FROM grid WHERE v <-> $1 <= $3);
SET plan_cache_mode = force_custom_plan;
SELECT pg_temp.searches($$EXECUTE two('[20,20]', 1, 2)$$);
EXECUTE two('[20,20]', 1, 2);
SET plan_cache_mode = force_generic_plan;
SELECT pg_temp.searches($$EXECUTE two('[20,20]', 1, 2)$$);
EXECUTE two('[20,20]', 3, 5);
EXECUTE two('[0,0]', 1, 'NaN');
EXECUTE two('[20,20]', NULL, -1);
EXECUTE two(NULL, 1, 1);
EXECUTE two('[20,20]', 'NaN', 1);
RESET plan_cache_mode;

-- Joins, each in both spellings
SELECT query, pg_temp.both_scans(format(query, 'l2_within(g.v, c, r)')), pg_temp.both_scans(format(query, 'c <-> g.v <= r'))
FROM unnest(ARRAY[
	'SELECT n, id FROM probes JOIN grid g ON %s',
	'SELECT n, id FROM probes LEFT JOIN grid g ON %s',
	'SELECT n, id FROM probes LEFT JOIN grid g ON %s AND n = 2',
	'SELECT n FROM probes WHERE EXISTS (SELECT FROM grid g WHERE %s)',
	'SELECT n FROM probes WHERE NOT EXISTS (SELECT FROM grid g WHERE %s)',
	'SELECT n, (SELECT count(*) FROM grid g WHERE %s) FROM probes',
	'SELECT n, id FROM probes, LATERAL (SELECT id FROM grid g WHERE %s ORDER BY id LIMIT 3) s',
	'SELECT id FROM (SELECT c FROM probes) a, (SELECT r FROM probes) b, grid g WHERE %s',
	'SELECT x, id FROM generate_series(1, 6) x LEFT JOIN probes ON n = x LEFT JOIN grid g ON %s',
	'SELECT a.id, g.id other FROM (SELECT id, v c, 1 r FROM grid WHERE id < 50) a JOIN grid g ON %s AND a.id < g.id']) query;
SELECT pg_temp.compare($$SELECT n, id FROM probes JOIN grid ON v <-> c < r OR v <-> '[0,0]' <= r$$, 'grid_l2', 'bitmap');
SELECT pg_temp.both_scans($$SELECT id FROM probes a JOIN probes b ON a.n = 1 AND b.n = 2
	JOIN grid ON v <-> a.c <= 8 * a.r AND v <-> b.c <= 4 * b.r$$);
SELECT pg_temp.searches($$SELECT FROM grid a JOIN grid b ON a.v <-> b.v <= 1$$);

-- The rows of an outer join's preserved side are not filtered.
SET enable_seqscan = off;
SELECT count(*), count(n) FROM grid LEFT JOIN probes ON v <-> c <= r;
SELECT count(*), count(n) FROM grid LEFT JOIN probes ON v <-> '[20,20]' <= 1 AND n = 1;
SELECT count(*), count(id) FROM probes LEFT JOIN grid ON id = n WHERE v <-> '[0,0]' <= 2 OR v IS NULL;
RESET enable_seqscan;

-- 100,000 rescans, each with another ball, leave the query's memory as it was.
SET enable_bitmapscan = off;
CREATE FUNCTION pg_temp.executor_bytes() RETURNS numeric LANGUAGE sql VOLATILE
RETURN (SELECT sum(total_bytes) FROM pg_backend_memory_contexts WHERE name ~ '^(Executor|Expr|GiST)');
CREATE TEMP VIEW rescans AS
SELECT CASE WHEN i % 10000 = 0 THEN pg_temp.executor_bytes() END AS bytes
FROM (SELECT generate_series(1, 100000) i) s JOIN grid ON l2_within(v, ARRAY[i % 50, i % 47]::hbivec, 0);
SELECT pg_temp.searches('TABLE rescans');
SELECT count(*), max(bytes) - min(bytes) < 100000 FROM rescans;
DROP VIEW rescans;
RESET enable_bitmapscan;

-- A radius with an order; a domain
SELECT pg_temp.compare($$SELECT id, v <-> '[20,20]' AS distance FROM grid WHERE v <-> '[20,20]' < 5 ORDER BY 2$$, 'grid_l2');
CREATE DOMAIN pg_temp.place AS hbivec(2);
CREATE TEMP TABLE places AS SELECT id, v::pg_temp.place FROM grid;
CREATE INDEX places_l1 ON places USING gist (v hbivec_l1_ops);
SELECT pg_temp.both_scans($$SELECT id FROM places WHERE v <+> '[20,20]'::pg_temp.place <= 3$$, 'places_l1');

-- Partitions, one with its columns in another order
CREATE TEMP TABLE parts (id int, v hbivec) PARTITION BY HASH (id);
CREATE TEMP TABLE part0 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TEMP TABLE part1 (v hbivec, id int);
ALTER TABLE parts ATTACH PARTITION part1 FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parts TABLE grid;
CREATE INDEX ON parts USING gist (v);
ANALYZE parts;
SELECT pg_temp.both_scans(query, 'part0_v_idx'), pg_temp.both_scans(query, 'part1_v_idx') FROM unnest(ARRAY[
	$$SELECT id FROM parts WHERE v <-> '[20,20]' <= 5$$, $$SELECT id FROM parts WHERE l2_within(v, '[20,20]', 5)$$,
	'SELECT n, id FROM probes JOIN parts ON v <-> c <= r', 'SELECT n, id FROM probes LEFT JOIN parts ON l2_within(v, c, r)']) query;

-- Changes and row locks
SELECT pg_temp.searches($$DELETE FROM parts WHERE v <-> '[20,20]' < 2$$);
WITH gone AS (DELETE FROM parts WHERE v <-> '[20,20]' < 2 RETURNING id) SELECT count(*) FROM gone;
SELECT pg_temp.both_scans($$SELECT id FROM grid WHERE v <-> '[20,20]' < 2 FOR UPDATE$$);

-- A distance can fail, so it never runs ahead of row security or a barrier view.
CREATE ROLE regress_radius_reader;
GRANT SELECT ON grid TO regress_radius_reader;
ALTER TABLE grid ENABLE ROW LEVEL SECURITY, ALTER v TYPE hbivec;
CREATE POLICY visible ON grid USING (id % 2 = 0);
INSERT INTO grid VALUES (-3, '[1,2,3]');
CREATE TEMP VIEW even WITH (security_barrier) AS SELECT * FROM grid WHERE id % 2 = 0;
SET enable_seqscan = off;
SELECT count(*) FROM even WHERE v <-> '[20,20]' <= 1;
SET ROLE regress_radius_reader;
SELECT count(*) FROM grid WHERE v <-> '[20,20]' <= 1;
SELECT count(*) FROM grid WHERE l2_within(v, '[20,20]', 1);
SELECT count(*) FROM grid WHERE v <-> '[20,20]' <= 1 OR v <-> '[10,10]' <= 1;
SELECT count(*) FROM grid JOIN (VALUES ('[20,20]'::hbivec), ('[10,10]')) p(c) ON v <-> c <= 1;
RESET ROLE;
RESET enable_seqscan;

-- A policy's own radius does use the index.
DELETE FROM grid WHERE id = -3;
ALTER POLICY visible ON grid USING (v <-> '[20,20]' <= 2);
SET ROLE regress_radius_reader;
SELECT pg_temp.both_scans('SELECT id FROM grid');
RESET ROLE;

-- A connection's first query, before anything has loaded the library
CREATE VIEW near AS SELECT a.id FROM grid a JOIN grid b ON a.v <-> b.v <= 1;
\c
\i sql/include/compare.psql
SELECT current_setting('mmidx.radius_rewrite', true) IS NULL;
SELECT count(*) FROM pg_temp.plan_nodes('TABLE near') n WHERE n ? 'Index Cond';

-- The extension in a schema that is off the search path, and closed to the user
BEGIN;
CREATE SCHEMA "Other Place";
ALTER EXTENSION mmidx SET SCHEMA "Other Place";
SET LOCAL search_path = pg_catalog;
CREATE VIEW public.around AS
SELECT id FROM public.grid WHERE "Other Place".l2_within(v, '[20,20]', (SELECT 3));
GRANT SELECT ON public.around TO regress_radius_reader;
SELECT pg_temp.compare($$SELECT id FROM public.grid WHERE (v OPERATOR("Other Place".<->) '[20,20]') <= 3$$, 'grid_l2');
SET LOCAL ROLE regress_radius_reader;
SELECT pg_temp.compare('TABLE public.around', 'grid_l2');
ROLLBACK;

DROP VIEW near;
SET client_min_messages = warning;
DROP TABLE grid CASCADE;
DROP ROLE regress_radius_reader;
