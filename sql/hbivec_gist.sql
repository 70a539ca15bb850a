-- The GiST classes for hbivec against the sequential scan.
\i sql/include/compare.psql
\i sql/include/outcome.psql
\pset format unaligned
\pset tuples_only on
SET jit = off;
SELECT FROM setseed(0.2);

-- Coordinates on a coarse grid make many distances tie.
CREATE FUNCTION pg_temp.random_vector(dims int, shift float8 DEFAULT 0, scale float8 DEFAULT 0.1)
RETURNS hbivec LANGUAGE sql
RETURN ARRAY(SELECT shift + scale * floor(random() * 41 - 20) FROM generate_series(1, dims))::hbivec;

-- Searches around some of a table's own vectors, with a radius that is exactly
-- the tenth distance.  Returns how many comparisons found ten rows or more.
CREATE FUNCTION pg_temp.probe(tab text, index_name text, op text, queries int DEFAULT 3)
RETURNS int LANGUAGE plpgsql AS $$
DECLARE
	query hbivec;
	distance text;
	radius float8;
	passed int := 0;
BEGIN
	FOR query IN EXECUTE format('SELECT v FROM %I WHERE v IS NOT NULL ORDER BY random() LIMIT %s', tab, queries)
	LOOP
		distance := format('v %s %L', op, query);
		EXECUTE format('SELECT %s FROM %I ORDER BY 1 OFFSET 9 LIMIT 1', distance, tab) INTO radius;
		passed := passed + (pg_temp.compare(
			format('SELECT id, %s AS distance FROM %I ORDER BY 2 LIMIT 25', distance, tab), index_name) >= 10)::int;
		passed := passed + count(*) FROM unnest('{index,bitmap}'::text[]) scan WHERE pg_temp.compare(
			format('SELECT id FROM %I WHERE v <%s> ROW(%L, %L)::hbivec_ball', tab, op, query, radius),
			index_name, scan) >= 10;
	END LOOP;
	RETURN passed;
END
$$;
CREATE FUNCTION pg_temp.probe_both() RETURNS int LANGUAGE sql
RETURN pg_temp.probe('items', 'items_l2', '<->') + pg_temp.probe('items', 'items_l1', '<+>');

CREATE TEMP TABLE items (id serial, v hbivec);
INSERT INTO items (v) SELECT CASE WHEN i % 400 <> 7 THEN pg_temp.random_vector(4) END FROM generate_series(1, 20000) i;
SET maintenance_work_mem = '1MB';
CREATE INDEX items_l2 ON items USING gist (v);
CREATE INDEX items_l1 ON items USING gist (v hbivec_l1_ops) WITH (buffering = on);
RESET maintenance_work_mem;
ANALYZE items;
SELECT pg_relation_size('items_l2') / current_setting('block_size')::int > 20, pg_temp.probe_both();

-- Both the sorted and the inserted tree prune: a search reads under a fifth of the pages.
CREATE FUNCTION pg_temp.blocks_read(query text) RETURNS int LANGUAGE plpgsql AS $$
DECLARE
	plan jsonb;
BEGIN
	EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) ' || query INTO plan;
	RETURN (plan #>> '{0,Plan,Local Hit Blocks}')::int + (plan #>> '{0,Plan,Local Read Blocks}')::int;
END
$$;
SELECT pg_temp.blocks_read(format($$SELECT FROM items ORDER BY v %s '[1.1,-0.7,0.3,1.3]' LIMIT 1$$, op))
	BETWEEN 1 AND relpages / 5
FROM (VALUES ('<->', 'items_l2'), ('<+>', 'items_l1')) c(op, name) JOIN pg_class ON relname = name;

-- Filters, OFFSET and joins
SELECT pg_temp.compare($$SELECT id, v <-> '[0,1,0,1]' AS distance FROM items WHERE id % 100 = 0 ORDER BY 2 LIMIT 100$$, 'items_l2');
SELECT pg_temp.compare($$SELECT id, '[0,1,0,1]' <+> v AS distance FROM items ORDER BY 2 OFFSET 500 LIMIT 100$$, 'items_l1');
SELECT pg_temp.compare($$SELECT id, v <-> '[0,1,0,1]' AS distance FROM items
	JOIN (VALUES (3), (5)) wanted(rest) ON id % 200 = rest ORDER BY 2 LIMIT 100$$, 'items_l2');

-- A wide radius, and the whole table with its NULLs last
SELECT pg_temp.compare($$SELECT id FROM items WHERE l2_within(v, '[0,0,0,0]', 2)$$, 'items_l2') > 5000;
SELECT pg_temp.compare($$SELECT id, v <-> '[9,0,0,0]' AS distance FROM items ORDER BY 2$$, 'items_l2');

-- A NULL query
SELECT pg_temp.compare($$SELECT id, v <-> (SELECT NULL::hbivec) AS distance FROM items ORDER BY 2$$, 'items_l2');
SELECT pg_temp.compare($$SELECT id FROM items WHERE l2_within(v, (SELECT NULL::hbivec), 9)$$, 'items_l2');

-- Several conditions and orders in one scan
SELECT pg_temp.compare($$SELECT id, v <-> '[0,0,0,0]' AS distance FROM items
	WHERE l2_within(v, '[1,1,1,1]', 1) AND l2_within(v, '[1,1,1,0]', 1)
	ORDER BY 2, v <-> '[2,0,0,0]' LIMIT 30$$, 'items_l2');
SELECT pg_temp.compare($$SELECT id FROM items WHERE l2_within(v, '[1,1,1,1]', 1) AND l2_within(v, '[-1,-1,0,0]', 1)$$, 'items_l2');

SET enable_seqscan = off;
SELECT count(*) FROM items;
RESET enable_seqscan;

-- The nearest rows are dead, and then vacuumed.
DELETE FROM items WHERE id IN (SELECT id FROM items ORDER BY v <-> '[0,0,0,0]' LIMIT 1000);
SELECT pg_temp.compare($$SELECT id, v <-> '[0,0,0,0]' AS distance FROM items ORDER BY 2 LIMIT 10$$, 'items_l2');
DELETE FROM items WHERE (v::real[])[1] > -1;
VACUUM items;
SELECT pg_temp.probe_both();

-- An index born empty, a shifted distribution, and churn
TRUNCATE items;
SELECT pg_temp.compare($$SELECT id FROM items ORDER BY v <-> '[0]' LIMIT 1$$, 'items_l2');
INSERT INTO items (v) SELECT pg_temp.random_vector(20) FROM generate_series(1, 2000);
SELECT pg_temp.probe_both();
INSERT INTO items (v) SELECT pg_temp.random_vector(20, 1e6) FROM generate_series(1, 2000);
SELECT pg_temp.probe_both();
DELETE FROM items WHERE random() < 0.5;
UPDATE items SET v = pg_temp.random_vector(20, -3) WHERE id % 3 = 0;
SELECT pg_temp.probe_both();
VACUUM items;
INSERT INTO items (v) SELECT CASE WHEN i % 4 > 0 THEN pg_temp.random_vector(20, 1) END FROM generate_series(1, 2000) i;
SELECT pg_temp.probe_both();

-- 10,000 copies of one value, inserted into one index and sorted into the other
TRUNCATE items;
INSERT INTO items (v) SELECT CASE WHEN i % 11 = 0 THEN pg_temp.random_vector(3, 5) ELSE '[1,-0,1]' END
FROM generate_series(1, 11000) i;
REINDEX INDEX items_l2;
SELECT pg_temp.compare($$SELECT id FROM items WHERE l2_within(v, '[1,0,1]', 0)$$, 'items_l2'),
	pg_temp.compare($$SELECT id FROM items WHERE l1_within(v, '[1,0,1]', 0)$$, 'items_l1');
SET enable_seqscan = off;
SELECT count(*) FROM items a
WHERE id % 11 = 0 AND EXISTS (SELECT FROM items b WHERE l2_within(b.v, a.v, 0) AND b.id = a.id OFFSET 0);
RESET enable_seqscan;

-- Lengths around the key's 64 axes and up to the limit; the largest and smallest values
CREATE FUNCTION pg_temp.probe_fresh(dims int, rows int, scale float8) RETURNS int LANGUAGE plpgsql AS $$
BEGIN
	TRUNCATE items;
	INSERT INTO items (v) SELECT pg_temp.random_vector(dims, 0, scale) FROM generate_series(1, rows);
	REINDEX INDEX items_l2;
	RETURN pg_temp.probe_both();
END
$$;
SELECT dims, scale, pg_temp.probe_fresh(dims, rows, scale) FROM (VALUES
	(1, 1000, 0.1), (63, 600, 0.1), (64, 600, 0.1), (65, 600, 0.1), (3072, 40, 0.1), (4096, 40, 0.1),
	(16000, 30, 0.1), (5, 1000, 1.7e37::float8), (5, 1000, 1.5e-45)) cases(dims, rows, scale);

-- Long vectors whose bound equals their distance, as they differ only in the leading dimensions
TRUNCATE items;
INSERT INTO items (v) SELECT pg_temp.random_vector(3, 1000)::real[] || array_fill(7::real, '{97}') FROM generate_series(1, 1500);
INSERT INTO items (v) SELECT NULL FROM generate_series(1, 20);
SELECT pg_temp.probe_both();
SELECT pg_temp.compare($$SELECT id, v <-> array_fill(7, '{100}')::hbivec AS distance FROM items ORDER BY 2$$, 'items_l2');
SELECT pg_temp.compare($$SELECT id, v <+> (SELECT NULL::hbivec) AS distance FROM items ORDER BY 2$$, 'items_l1');

-- Mixed lengths build.  A search fails as the sequential scan does: only on a visible row.
TRUNCATE items;
INSERT INTO items (v) SELECT pg_temp.random_vector(CASE WHEN i % 3 = 0 THEN 1 + i % 100 ELSE 2 END)
FROM generate_series(1, 3000) i;
REINDEX INDEX items_l2;
SELECT pg_temp.compare($$SELECT id, v <-> '[0,0]' AS distance FROM items WHERE hbivec_dims(v) = 2 ORDER BY 2 LIMIT 20$$, 'items_l2');
DELETE FROM items WHERE hbivec_dims(v) <> 2;
SELECT pg_temp.probe_both();
INSERT INTO items (v) VALUES ('[100,100,100]');
SELECT scan, pg_temp.outcome(format('SELECT pg_temp.forced_answer(%L, %L)', query, scan))
FROM unnest(ARRAY[
	$$SELECT id FROM items ORDER BY v <-> '[0,0]' LIMIT 1$$,
	$$SELECT id FROM items WHERE l1_within(v, '[0,0]', 0.1)$$,
	$$SELECT id FROM items WHERE v <-> '[0,0]' <= -1$$]) query,
	unnest('{sequential,index,bitmap}'::text[]) scan;

-- Partial, expression and multicolumn indexes
DROP INDEX items_l2, items_l1;
CREATE INDEX items_partial ON items USING gist (l2_normalize(v)) WHERE hbivec_dims(v) = 2;
SELECT pg_temp.compare($$SELECT id FROM items WHERE hbivec_dims(v) = 2 AND l2_normalize(v) <-> '[1,0]' < 0.1$$, 'items_partial') > 0;
CREATE TEMP TABLE two AS SELECT id, pg_temp.random_vector(1, 0, id % 2) a, pg_temp.random_vector(3) v FROM generate_series(1, 3000) id;
CREATE INDEX two_both ON two USING gist (a, v hbivec_l1_ops);
INSERT INTO two SELECT -id, a, pg_temp.random_vector(3) FROM two;
SELECT pg_temp.probe('two', 'two_both', '<+>');
SELECT pg_temp.compare($$SELECT id, v <+> '[0,0,0]' AS distance FROM two WHERE a <-> '[0]' <= 3 ORDER BY 2 LIMIT 50$$, 'two_both');

-- Only the index makes keys.
SELECT pg_temp.outcome($$SELECT '[1]'::hbivec_box$$);

-- A column's storage reaches the index's keys too, which then get short headers.
CREATE TABLE stored (id int, v hbivec(3));
CREATE INDEX stored_v ON stored USING gist (v);
ALTER TABLE stored ALTER v SET STORAGE extended;
INSERT INTO stored SELECT i, ARRAY[i % 7, i % 11, i] FROM generate_series(1, 1000) i;
SELECT pg_temp.compare('SELECT id, v <-> ''[1,1,500]'' AS distance FROM stored ORDER BY 2', 'stored_v');
REINDEX INDEX stored_v;
SELECT pg_temp.compare('SELECT id, v <-> ''[1,1,500]'' AS distance FROM stored ORDER BY 2', 'stored_v');
DROP TABLE stored;
