-- Faults that users of other vector indexes have met.
\i sql/include/compare.psql
SELECT setseed(0.5);

CREATE FUNCTION pg_temp.random_vector(dims int, shift float8 DEFAULT 0) RETURNS hbivec
LANGUAGE sql AS $$
	SELECT ARRAY(SELECT random() + shift FROM generate_series(1, dims))::hbivec
$$;
CREATE FUNCTION pg_temp.uses_index(query text) RETURNS bool LANGUAGE sql AS $$
	SELECT bool_or(n ? 'Index Name') FROM pg_temp.plan_nodes(query) n
$$;

CREATE TABLE points (id int, v hbivec(8)) WITH (autovacuum_enabled = off);
INSERT INTO points SELECT i, CASE WHEN i % 1000 > 0 THEN pg_temp.random_vector(8) END
FROM generate_series(1, 20000) i;
CREATE INDEX points_v ON points USING hbi (v);
CREATE TABLE wanted AS SELECT i * 100 + 1 AS id FROM generate_series(0, 199) i;
ANALYZE points, wanted;
\set q '''[0.5,0.5,0.5,0.5,0.5,0.5,0.5,0.5]'''

CREATE FUNCTION pg_temp.around_centre(query text) RETURNS int LANGUAGE sql AS $$
	SELECT pg_temp.compare(format(query, array_fill(0.5, '{8}')), 'points_v')
$$;

-- A filter that keeps one row in a hundred, a join, OFFSET, a wide radius, and no LIMIT
SELECT pg_temp.around_centre(query) FROM unnest(ARRAY[
	'SELECT id, v <-> %L AS distance FROM points WHERE id %% 100 = 1 ORDER BY 2 LIMIT 100',
	'SELECT id, v <-> %L AS distance FROM points JOIN wanted USING (id) ORDER BY 2 LIMIT 100',
	'SELECT id, v <-> %L AS distance FROM points ORDER BY 2 OFFSET 5000 LIMIT 100',
	'SELECT id FROM points WHERE l2_within(v, %L, 0.75)',
	'SELECT id, v <-> %L AS distance FROM points ORDER BY 2']) query;

-- The nearest thousand are dead.
DELETE FROM points WHERE id IN (SELECT id FROM points ORDER BY v <-> :q LIMIT 1000);
SELECT pg_temp.around_centre('SELECT id, v <-> %L AS distance FROM points ORDER BY 2 LIMIT 10');

-- Rows keep their ctid, so they can be locked and deleted.
CREATE TEMP VIEW nearest AS SELECT ctid AS place, id FROM points ORDER BY v <-> :q LIMIT 5 FOR UPDATE;
SELECT pg_temp.uses_index('TABLE nearest'), count(*) FROM nearest n JOIN points p ON p.ctid = n.place AND p.id = n.id;
DROP VIEW nearest;

-- A second key decides where the first is NULL.
SELECT pg_temp.around_centre(
	'SELECT id, v <-> %L AS distance FROM points ORDER BY v <-> (SELECT NULL::hbivec), 2 LIMIT 200');

-- A NULL query orders every row and matches none.
SELECT pg_temp.compare(query, 'points_v') FROM unnest(ARRAY[
	'SELECT id, v <-> (SELECT NULL::hbivec) AS distance FROM points ORDER BY 2',
	'SELECT id FROM points WHERE l2_within(v, (SELECT NULL::hbivec), 1)']) query;

-- Two thresholds in one prepared statement, and count(*) without sequential scans
SET enable_seqscan = off;
SET plan_cache_mode = force_generic_plan;
PREPARE two(float8, float8) AS SELECT
	(SELECT count(*) FROM points WHERE l2_within(v, :q, $1)) AS narrow,
	(SELECT count(*) FROM points WHERE v <-> :q < $2) AS wide;
SELECT count(*) AS index_scans FROM pg_temp.plan_nodes('EXECUTE two(0.6, 0.7)') n WHERE n ? 'Index Cond';
EXECUTE two(0.6, 0.7);
SELECT count(*) FROM points;
RESET plan_cache_mode;
RESET enable_seqscan;
SELECT count(*) FILTER (WHERE v <-> :q <= 0.6) AS narrow, count(*) FILTER (WHERE v <-> :q < 0.7) AS wide
FROM points;

-- Created empty, filled, then fed another distribution
TRUNCATE points;
INSERT INTO points SELECT i, pg_temp.random_vector(8) FROM generate_series(1, 3000) i;
SELECT pg_temp.around_centre('SELECT id, v <-> %L AS distance FROM points ORDER BY 2 LIMIT 50');
INSERT INTO points SELECT i, pg_temp.random_vector(8, -100) FROM generate_series(3001, 6000) i;
SELECT pg_temp.around_centre('SELECT id, v <-> %L AS distance FROM points ORDER BY 2 LIMIT 3050');

-- Ten thousand copies among a thousand other rows, each of which finds itself
TRUNCATE points;
INSERT INTO points SELECT i, CASE WHEN i <= 1000 THEN pg_temp.random_vector(8) ELSE :q END
FROM generate_series(1, 11000) i;
ANALYZE points;
SELECT pg_temp.around_centre('SELECT id FROM points WHERE l2_within(v, %L, 0)');
\set finds_itself 'SELECT count(*) FROM points a WHERE id <= 1100 AND v = (SELECT b.v FROM points b ORDER BY b.v <-> a.v LIMIT 1)'
SELECT pg_temp.uses_index(:'finds_itself');
:finds_itself;

-- A hundred thousand rescans in constant memory
TRUNCATE points;
INSERT INTO points SELECT i, pg_temp.random_vector(8) FROM generate_series(1, 10) i;
SET enable_seqscan = off;
SELECT count(*) AS samples, max(bytes) - min(bytes) < 65536 AS constant FROM (
	SELECT CASE WHEN i % 25000 = 0 AND nearest.id > 0 THEN (
		SELECT sum(total_bytes) FROM pg_backend_memory_contexts
		WHERE name IN ('mmidx scan', 'ExecutorState') AND i > 0 HAVING bool_or(name = 'mmidx scan')) END AS bytes
	FROM generate_series(1, 100000) i, LATERAL (
		SELECT id FROM points WHERE l2_within(v, ARRAY[i % 2, 0, 0, 0, 0, 0, 0, 0]::hbivec, 9) LIMIT 1) nearest
	OFFSET 0) s WHERE bytes IS NOT NULL;
RESET enable_seqscan;

-- A large constant in every coordinate
TRUNCATE points;
INSERT INTO points SELECT i, pg_temp.random_vector(8, 1e6) FROM generate_series(1, 2000) i;
SELECT pg_temp.compare(format('SELECT id, v <-> %L AS distance FROM points ORDER BY 2 LIMIT 200',
	pg_temp.random_vector(8, 1e6)), 'points_v');

-- Two values only, so that the bitmaps' bounds are the distances and most rows tie
TRUNCATE points;
INSERT INTO points SELECT i, ARRAY(SELECT i >> j & 1 FROM generate_series(0, 7) j)
FROM generate_series(1, 1024) i;
ALTER INDEX points_v SET (filter = bitmap);
REINDEX INDEX points_v;
SELECT pg_temp.compare(query, 'points_v') FROM unnest(ARRAY[
	'SELECT id, v <-> ''[1,0,1,0,1,0,1,0]'' AS distance FROM points ORDER BY 2',
	'SELECT id FROM points WHERE l2_within(v, ''[1,0,1,0,1,0,1,0]'', 2)']) query;
SELECT candidates FROM mmidx_last_scan();
DROP TABLE points, wanted;

-- Zero vectors at the end of the table do not blunt the bounds on inner products.
CREATE TABLE products AS SELECT pg_temp.random_vector(64, -0.5) * 100 AS v FROM generate_series(1, 2000);
CREATE INDEX products_v ON products USING hbi (v hbivec_ip_ops);
INSERT INTO products SELECT array_fill(0, '{64}') FROM generate_series(1, 300);
SELECT pg_temp.compare(format('SELECT v <#> %L AS distance FROM products ORDER BY 1 LIMIT 10',
	pg_temp.random_vector(64, -0.5)), 'products_v');
SELECT candidates < 50 AS fetched_few FROM mmidx_last_scan();
DROP TABLE products;

-- With default settings the planner takes the index, although the table is mostly TOAST.
CREATE TABLE embeddings (id int, v hbivec(1536));
ALTER TABLE embeddings ALTER v SET STORAGE external;
INSERT INTO embeddings SELECT i, pg_temp.random_vector(1536) FROM generate_series(1, 300) i;
CREATE INDEX ON embeddings USING hbi (v hbivec_cosine_ops);
SELECT format('SELECT id FROM embeddings ORDER BY v <=> %L LIMIT 10', pg_temp.random_vector(1536))
	AS query \gset
SELECT pg_temp.uses_index(:'query') AS before_analyze;
ANALYZE embeddings;
SELECT pg_temp.uses_index(:'query') AS after_analyze;
DROP TABLE embeddings;
