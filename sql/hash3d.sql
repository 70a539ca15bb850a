\i sql/include/compare.psql
\i sql/include/outcome.psql
SET enable_seqscan = off;

-- The paper's worked example, figures 3 to 6
CREATE TEMP TABLE paper (c rgbavg);
CREATE INDEX paper_c ON paper USING hash3d (c)
	WITH (red_depth = 1, green_depth = 1, blue_depth = 1, bucket_capacity = 2);
CREATE TEMP VIEW paper_buckets AS
SELECT string_agg(key || ':' || entries, ' ' ORDER BY address) AS buckets FROM mmidx_buckets('paper_c');
INSERT INTO paper VALUES ('(10,168,25)'), ('(124,168,25)'), ('(130,168,25)'), ('(140,250,25)');
TABLE paper_buckets;
-- 010 splits along red, and the directory doubles.
INSERT INTO paper VALUES ('(120,160,100)');
TABLE paper_buckets;
-- 1010 splits along blue, and it doubles again.
INSERT INTO paper VALUES ('(110,170,20)');
TABLE paper_buckets;
-- 110 splits along green and then along red, without doubling.
INSERT INTO paper VALUES ('(200,160,30)');
TABLE paper_buckets;
INSERT INTO paper VALUES ('(250,165,20)');
SELECT * FROM mmidx_buckets('paper_c') ORDER BY address;

-- Its search reads the metapage, 01010 and 00110, which hold three entries.
SELECT c FROM paper WHERE color_within(c, '(124,168,25)', 12) ORDER BY c;
SELECT * FROM mmidx_last_scan();

-- Buddies merge only under the threshold, and the addresses lose their bits again.
ALTER INDEX paper_c SET (merge_threshold = 50);
DELETE FROM paper WHERE c IN ('(110,170,20)', '(250,165,20)');
VACUUM paper;
TABLE paper_buckets;
ALTER INDEX paper_c RESET (merge_threshold);
SET mmidx.default_merge_threshold = 100;
VACUUM paper;
TABLE paper_buckets;
RESET mmidx.default_merge_threshold;
SELECT entries, buckets, depth, layout FROM mmidx_stats('paper_c');

-- ALTER INDEX changes the shape only at the next build.
ALTER INDEX paper_c SET (red_depth = 0, green_depth = 3, blue_depth = 0, bucket_capacity = 100000);
INSERT INTO paper VALUES ('#000');
SELECT mmidx_check('paper_c', true), depth, layout FROM mmidx_stats('paper_c');
REINDEX INDEX paper_c;
TABLE paper_buckets;
SELECT depth, layout FROM mmidx_stats('paper_c');

-- What is refused
\pset format unaligned
SELECT options, pg_temp.outcome(format('CREATE INDEX ON paper USING hash3d (c) WITH (%s)', options))
FROM unnest(ARRAY['red_depth = -1', 'blue_depth = 9', 'red_depth = 8, green_depth = 7',
	'merge_threshold = 101', 'bucket_capacity = 0', 'fillfactor = 50']) options;
\pset format aligned
SET mmidx.default_merge_threshold = 101;
CREATE INDEX ON paper USING hash3d (c, c);
CREATE UNIQUE INDEX ON paper USING hash3d (c);
SELECT count(*) FROM paper WHERE color_within(c, '#000', (SELECT 'NaN'::float8));
DROP TABLE paper CASCADE;

-- The extremes of the options, on an unlogged table, with colours that differ in their last bits
CREATE UNLOGGED TABLE fine AS
SELECT row_number() OVER ()::int AS id, rgbavg(r, g, b) AS c
FROM unnest('{0,1e-45,1e-30,5.9604645e-8,0.5,127.99999,128,254.99998,255}'::real[]) r,
	unnest('{0,1e-8,0.99999994,1,255}'::real[]) g, unnest('{0,1e-40,63.999996,64}'::real[]) b;
CREATE FUNCTION pg_temp.finds_each_colour(index_name text) RETURNS bigint
RETURN (SELECT sum(pg_temp.compare(format('SELECT id FROM fine WHERE c = %L', c), index_name))
	FROM (SELECT DISTINCT c FROM fine) colours);
CREATE INDEX fine_c ON fine USING hash3d (c)
	WITH (red_depth = 0, green_depth = 0, blue_depth = 0, bucket_capacity = 1);
INSERT INTO fine SELECT -id, c FROM fine;
SELECT mmidx_check('fine_c', true), pg_temp.finds_each_colour('fine_c'), depth,
	pg_temp.compare($$SELECT id, c <-> '(0,0,0)' AS distance FROM fine ORDER BY 2$$, 'fine_c')
FROM mmidx_stats('fine_c');
ALTER INDEX fine_c SET (red_depth = 8, green_depth = 4, blue_depth = 4, bucket_capacity = 400);
REINDEX INDEX fine_c;
SELECT mmidx_check('fine_c', true), pg_temp.finds_each_colour('fine_c'), depth
FROM mmidx_stats('fine_c');
DROP FUNCTION pg_temp.finds_each_colour;
DROP TABLE fine;

-- An equality search reads two pages, however tightly the colours cluster.
SELECT setseed(0.2);
CREATE TABLE tight (c rgbavg) WITH (autovacuum_enabled = off);
CREATE INDEX tight_c ON tight USING hash3d (c) WITH (bucket_capacity = 20);
INSERT INTO tight SELECT '#808080' FROM generate_series(1, 2000);
INSERT INTO tight SELECT rgbavg(128 + random() / s, 128 + random() / s, 128 + random() / s)
FROM unnest('{0.01,1,100}'::float8[]) s, generate_series(1, 1000);
CREATE FUNCTION pg_temp.pages_to_find(color rgbavg) RETURNS bigint LANGUAGE plpgsql STRICT AS $$
BEGIN
	PERFORM FROM tight WHERE c = color;
	RETURN (SELECT pages_read FROM mmidx_last_scan() WHERE candidates > 0);
END
$$;
SELECT pg_temp.pages_to_find(c) AS pages, count(*) FROM tight WHERE c <> '#808080' GROUP BY 1;

-- The equal points form the only chain, which a search reads only if it wants them.
SELECT overflow, advice FROM mmidx_stats('tight_c');
SELECT pg_temp.pages_to_find('#808080');
SELECT count(*) FROM (SELECT FROM tight WHERE c <> '#808080' ORDER BY c <-> '#818181' LIMIT 5) s;
SELECT entries_examined < 500 AS skipped_chain FROM mmidx_last_scan();

-- A build that spills to files makes the same index as one in memory.
INSERT INTO tight SELECT '#123456' FROM generate_series(1, 25000);
DROP INDEX tight_c;
INSERT INTO tight SELECT rgbavg(v, v, v) FROM (SELECT random() * 255 FROM generate_series(1, 50000)) s(v);
CREATE INDEX in_memory ON tight USING hash3d (c);
SET maintenance_work_mem = '1MB';
CREATE INDEX spilled ON tight USING hash3d (c);
RESET maintenance_work_mem;
SELECT mmidx_check('spilled', true),
	ARRAY(SELECT mmidx_buckets('spilled')) = ARRAY(SELECT mmidx_buckets('in_memory')) AS same;

-- Default settings choose the index for a few rows, and not for most.
DROP INDEX spilled;
RESET enable_seqscan;
ANALYZE tight;
EXPLAIN (COSTS OFF) SELECT * FROM tight ORDER BY c <-> '#444' LIMIT 10;
SELECT query,
	EXISTS (SELECT FROM pg_temp.plan_nodes('SELECT * FROM tight ' || query) n WHERE n ? 'Index Name') AS indexed
FROM unnest(ARRAY[$$WHERE c = '#444'$$, $$WHERE color_within(c, '#444', 4)$$,
	$$WHERE c <-> '#444' < 4$$, $$WHERE color_within(c, '#444', 300)$$]) query;
DROP TABLE tight;
