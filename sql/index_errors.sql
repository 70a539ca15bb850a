-- An index must not turn a working query into an error, nor show what a role may not see.
\i sql/include/compare.psql
\i sql/include/outcome.psql
\i sql/include/plan.psql
\pset format unaligned
\pset tuples_only on
SET jit = off;

-- A distance under OR, in a semijoin whose inner side is a join
CREATE TEMP TABLE uploads AS VALUES (1, 'a', '[0,0]'::hbivec), (2, 'b', '[9,9]');
CREATE TEMP TABLE known AS VALUES (1, 'z', '[0,0.5]'::hbivec);
CREATE TEMP TABLE banned AS VALUES (1);
SELECT column1 FROM uploads u WHERE EXISTS (
	SELECT FROM known k JOIN banned USING (column1) WHERE k.column2 = u.column2 OR k.column3 <-> u.column3 <= 1);
SELECT column1 FROM uploads u WHERE NOT EXISTS (
	SELECT FROM known k JOIN banned USING (column1) WHERE k.column2 = u.column2 OR k.column3 <-> u.column3 <= 1);

-- Two models in one column.  Model 1 has the points (i, i), and one bit set in 16.
CREATE TABLE mixed AS
SELECT i AS id, 1 AS model, ARRAY[i, i]::hbivec AS v, bitsignature_from_positions(ARRAY[i % 16], 16) AS sig
FROM generate_series(1, 3000) i
UNION ALL
SELECT -i, 2, ARRAY[i, i, i]::hbivec, bitsignature_from_positions(ARRAY[i % 16], 24) FROM generate_series(1, 50) i;
CREATE TEMP TABLE models AS SELECT 1 AS model, 'small' AS name UNION ALL SELECT 2, 'large';
CREATE INDEX mixed_v ON mixed USING gist (v);
CREATE INDEX mixed_sig ON mixed USING gist (sig);
ANALYZE mixed, models;

SELECT condition, pg_temp.compare(query, index), pg_temp.compare(query, index, 'bitmap')
FROM (VALUES ('mixed_v', $$v <-> '[5,5]' <= 2$$), ('mixed_v', $$l2_within(v, '[5,5]', 2)$$),
		('mixed_v', $$1 / (1 + (v <-> '[5,5]')) > 0.4$$),
		('mixed_sig', $$sig <~> 'x8000' < 1$$), ('mixed_sig', $$sig @> 'x8000'$$)) c(index, condition),
	format('SELECT id FROM mixed WHERE model = 1 AND %s', condition) query;
SELECT pg_temp.compare($$SELECT id FROM mixed
	WHERE model = 1 AND v <-> '[5,5]' <= 2 OR model = 2 AND v <-> '[5,5,5]' <= 0$$, 'mixed_v', 'bitmap');
SELECT pg_temp.compare($$SELECT a.id, b.id other FROM mixed a JOIN mixed b ON a.model = b.model AND a.v <-> b.v <= 1.5
	WHERE a.id IN (5, -5)$$, 'mixed_v');
SELECT pg_temp.compare(query, 'mixed_v') FROM unnest(ARRAY[
	$$SELECT id, v <-> '[5,5]' AS distance FROM mixed WHERE model = 1 ORDER BY 2 LIMIT 3$$,
	$$SELECT id, v <-> '[5,5]' AS distance FROM mixed JOIN models USING (model) WHERE name = 'small' ORDER BY 2 LIMIT 3$$]) query;

-- Under a join, no key is computed for a row that the join drops, if it could fail there.
CREATE TEMP TABLE by_model (LIKE mixed) PARTITION BY LIST (model);
CREATE TEMP TABLE model1 PARTITION OF by_model FOR VALUES IN (1);
CREATE TEMP TABLE model2 PARTITION OF by_model FOR VALUES IN (2);
INSERT INTO by_model TABLE mixed;
CREATE INDEX ON by_model USING hbi (v);
ANALYZE by_model;
SET enable_sort = off;
SELECT id FROM by_model JOIN models USING (model) WHERE name = 'small' ORDER BY v <-> '[0,0]' LIMIT 2;
SELECT id FROM model1 JOIN (VALUES (6), (8)) w(id) USING (id) ORDER BY 1 / ((SELECT 0) + (v <-> '[5,5]')) DESC;
SELECT id FROM model1 JOIN (VALUES (6), (8)) w(id) USING (id) ORDER BY (v <-> '[5,5]')::numeric(3, 2);
RESET enable_sort;

-- A row of the other model that passes the filter still fails, under every plan.
SELECT DISTINCT pg_temp.outcome(format('SELECT pg_temp.forced_answer(%L, %L)', query, scan))
FROM unnest(ARRAY[$$SELECT id FROM mixed WHERE model > 0 AND v <-> '[5,5]' <= 2$$,
		$$SELECT id FROM mixed WHERE model > 0 ORDER BY v <-> '[5,5]' LIMIT 3$$,
		$$SELECT id FROM mixed JOIN models USING (model) ORDER BY v <-> '[5,5]' LIMIT 3$$]) query,
	unnest('{sequential,index,bitmap}'::text[]) scan;

-- Our own methods hold one length.  A query of another fails only on a row that passes its filter.
DELETE FROM mixed WHERE model = 2;
DROP INDEX mixed_v, mixed_sig;
CREATE INDEX mixed_v ON mixed USING hbi (v);
CREATE INDEX mixed_sig ON mixed USING quickfilter (sig);
SELECT query, pg_temp.compare(format(query, 2), index), pg_temp.outcome(format('SELECT pg_temp.forced_answer(%L, ''index'')', format(query, 1)))
FROM (VALUES ('mixed_v', $$SELECT id FROM mixed WHERE model = %s AND v <-> '[5,5,5]' <= 2$$),
	('mixed_v', $$SELECT id FROM mixed WHERE model = %s ORDER BY v <-> '[5,5,5]' LIMIT 3$$),
	('mixed_sig', $$SELECT id FROM mixed WHERE model = %s AND sig <~> 'x800000' <= 1$$),
	('mixed_sig', $$SELECT id FROM mixed WHERE model = %s AND sig @> 'x800000'$$),
	('mixed_sig', $$SELECT id FROM mixed WHERE model = %s ORDER BY sig <~> 'x800000' LIMIT 3$$)) q(index, query);

-- Nor is a NaN radius refused where no row gets as far as the function.
SELECT pg_temp.compare($$SELECT id FROM mixed WHERE model = 2 AND l2_within(v, '[5,5]', (SELECT 'NaN'::float8))$$, 'mixed_v');

-- EXECUTE on just the functions that a query names
BEGIN;
CREATE ROLE regress_index_user;
GRANT SELECT ON mixed TO regress_index_user;
REVOKE EXECUTE ON ALL FUNCTIONS IN SCHEMA public FROM PUBLIC;
GRANT EXECUTE ON FUNCTION l2_distance(hbivec, hbivec), l2_within(hbivec, hbivec, float8),
	bitsignature_contained(bitsignature, bitsignature) TO regress_index_user;
SET LOCAL ROLE regress_index_user;
SELECT condition, pg_temp.compare(query, index), pg_temp.compare(query, index, 'bitmap')
FROM (VALUES ('mixed_v', $$v <-> '[5,5]' <= 2$$), ('mixed_v', $$l2_within(v, '[5,5]', (SELECT 2))$$),
		('mixed_v', $$1 - (v <-> '[5,5]') >= -1$$), ('mixed_sig', $$'x8000' <@ sig$$)) c(index, condition),
	format('SELECT id FROM mixed WHERE %s', condition) query;
SELECT count(*) FROM mixed WHERE 1 - (v <-> '[5,5]') >= (SELECT -1);
SET LOCAL mmidx.enable_search_scan = off;
SELECT count(*) FROM mixed WHERE v <-> '[5,5]' <= 2;
ROLLBACK;
DROP TABLE mixed;

-- Row security.  The reader may see every tenth row, and the indexed expression tells of any other.
CREATE ROLE regress_index_reader;
CREATE TABLE notes AS SELECT i AS id, ARRAY[i, 0]::real[] AS a, ARRAY[i, 0]::hbivec(2) AS v FROM generate_series(1, 3000) i;
CREATE FUNCTION embed(a real[]) RETURNS hbivec LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
	IF current_user = 'regress_index_reader' AND a[1]::int % 10 <> 0 THEN
		RAISE EXCEPTION 'saw hidden row %', a[1];
	END IF;
	RETURN a::public.hbivec;
END
$$;
CREATE INDEX notes_embed ON notes USING hbi (embed(a));
CREATE INDEX notes_v ON notes USING hbi (v);
ANALYZE notes;
ALTER TABLE notes ENABLE ROW LEVEL SECURITY;
CREATE POLICY tenth ON notes USING (id % 10 = 0);
GRANT SELECT ON notes TO regress_index_reader;

SET ROLE regress_index_reader;
SELECT query, pg_temp.compare(query, 'notes_embed') FROM unnest(ARRAY[
	$$SELECT id, embed(a) <-> '[0,0]' AS distance FROM notes ORDER BY 2 LIMIT 3$$,
	$$SELECT id FROM notes WHERE embed(a) <-> '[0,0]' <= 35$$,
	$$SELECT id FROM notes WHERE l2_within(embed(a), '[0,0]', 35)$$,
	$$SELECT id FROM notes JOIN (VALUES ('[0,0]'::hbivec), ('[99,0]')) p(c) ON embed(a) <-> c <= 15$$]) query;
SET mmidx.enable_search_scan = off;
SELECT rows FROM pg_temp.forced_answer($$SELECT id FROM notes ORDER BY embed(a) <-> '[0,0]' LIMIT 3$$, 'index');
RESET mmidx.enable_search_scan;

-- Nothing counts the hidden rows near a point for the reader.
SET enable_seqscan = off;
SELECT plan ->> 'Index Name', plan -> 'Rows Removed by Filter'
FROM pg_temp.plan($$SELECT id FROM notes WHERE v <-> '[0,0]' <= 35$$, 'ANALYZE') plan;
SELECT * FROM mmidx_last_scan();
SELECT plan ->> 'Index Name', plan -> 'Rows Removed by Filter', plan ?| '{Course, Rows Walked}'
FROM jsonb_extract_path(pg_temp.plan($$SELECT id FROM notes ORDER BY v <-> '[0,0]' LIMIT 3$$, 'ANALYZE'), 'Plans', '0') plan;
SELECT * FROM mmidx_last_scan();
RESET ROLE;
SELECT candidates > 3 FROM mmidx_last_scan();

-- Nor for a role that reads the table only through a view, unlike one that may read the column
ALTER TABLE notes DISABLE ROW LEVEL SECURITY;
REVOKE SELECT ON notes FROM regress_index_reader;
CREATE VIEW tenth AS SELECT id, v FROM notes WHERE id % 10 = 0;
GRANT SELECT ON tenth TO regress_index_reader;
SET ROLE regress_index_reader;
SELECT count(*) FROM tenth WHERE v <-> '[0,0]' <= 35;
SELECT * FROM mmidx_last_scan();
RESET ROLE;
GRANT SELECT (v) ON notes TO regress_index_reader;
SET ROLE regress_index_reader;
SELECT candidates >= 35 FROM mmidx_last_scan();
RESET ROLE;

DROP VIEW tenth;
DROP TABLE notes;
DROP FUNCTION embed;
DROP ROLE regress_index_reader;
