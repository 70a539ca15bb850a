-- hbi gives the sequential scan's answers, for every filter and distance.
\i sql/include/compare.psql
\i sql/include/outcome.psql
SELECT setseed(0.25);

-- Rows near one of a few planes, so that training has structure to find.
CREATE FUNCTION pg_temp.random_vector(dims int, shift float8 DEFAULT 0) RETURNS hbivec
LANGUAGE sql AS $$
	SELECT ARRAY(SELECT a * (j % 5 - 2) + b * (j % 3 - 1) + random() / 4 + shift
				 FROM generate_series(1, dims) j)::hbivec
	FROM (SELECT random() - 0.5, random() - 0.5 OFFSET 0) weights(a, b)
$$;

-- Nearest and radius searches around some rows and some other points; gives the rows compared.
CREATE FUNCTION pg_temp.search(tab text, index_name text, op text, dims int) RETURNS bigint
LANGUAGE plpgsql AS $$
DECLARE
	total bigint := 0;
	centres hbivec[];
	distance text;
	radius float8;
BEGIN
	EXECUTE format('SELECT ARRAY(SELECT v FROM %I WHERE id > 0 ORDER BY id LIMIT 1)', tab)
		INTO centres;
	FOREACH distance IN ARRAY ARRAY(
		SELECT format('v %s %L', op, c) FROM unnest(centres || pg_temp.random_vector(dims)) c)
	LOOP
		total := total + pg_temp.compare(
			format('SELECT id, %s AS distance FROM %I ORDER BY 2 LIMIT 20', distance, tab), index_name);
		CONTINUE WHEN op = '<#>';

		-- A row lies exactly on this radius.
		EXECUTE format('SELECT d FROM (SELECT %s AS d FROM %I OFFSET 0) s ORDER BY d + 0 OFFSET 9 LIMIT 1',
			distance, tab) INTO radius;
		distance := format('SELECT id FROM %I WHERE %s <= %L', tab, distance, radius);
		total := total + pg_temp.compare(distance, index_name) +
			pg_temp.compare(distance, index_name, 'bitmap');
	END LOOP;
	PERFORM mmidx_check(index_name::regclass, true);
	RETURN total;
END
$$;

CREATE TABLE items (id int, v hbivec(70)) WITH (autovacuum_enabled = off);
INSERT INTO items SELECT i, pg_temp.random_vector(70) FROM generate_series(1, 1500) i;
INSERT INTO items VALUES (0, NULL), (-1, array_fill(0, '{70}')), (-2, array_fill(3e38, '{70}'));

CREATE TEMP TABLE classes AS
SELECT format('items_%s_%s', metric, filter) AS name, metric, op, filter
FROM (VALUES ('l2', '<->'), ('l1', '<+>'), ('cosine', '<=>'), ('ip', '<#>')) m(metric, op),
	unnest('{auto,tiered,bitmap,va}'::text[]) filter;

-- Only one index for each distance can be present, or the planner would choose.
CREATE PROCEDURE pg_temp.index_items(wanted text) LANGUAGE plpgsql AS $$
DECLARE
	class record;
BEGIN
	SET LOCAL client_min_messages = warning;
	FOR class IN TABLE classes LOOP
		EXECUTE format('DROP INDEX IF EXISTS %I', class.name);
		CONTINUE WHEN class.filter <> wanted;
		EXECUTE format('CREATE INDEX %I ON items USING hbi (v hbivec_%s_ops) WITH (filter = %s)',
			class.name, class.metric, class.filter);
	END LOOP;
END
$$;
CREATE TEMP VIEW searched AS
SELECT name, pg_temp.search('items', name, op, 70), entries
FROM classes, mmidx_stats(to_regclass(name)) WHERE to_regclass(name) IS NOT NULL ORDER BY 1;

-- Each filter: as built, after deletes and inserts, and after VACUUM and reuse.
CREATE PROCEDURE pg_temp.add_rows(shift float8) LANGUAGE sql AS $$
	INSERT INTO items SELECT (SELECT max(id) FROM items) + i, pg_temp.random_vector(70, shift)
	FROM generate_series(1, 200) i
$$;
\set change 'DELETE FROM items WHERE id > 0 AND random() < 0.25; CALL pg_temp.add_rows(0.3);'
\set reuse 'VACUUM items; CALL pg_temp.add_rows(0);'
\set round 'TABLE searched;' :change 'TABLE searched;' :reuse 'TABLE searched;'
CALL pg_temp.index_items('auto');
:round
CALL pg_temp.index_items('tiered');
:round
CALL pg_temp.index_items('bitmap');
:round
CALL pg_temp.index_items('va');
:round

\set filter auto
\i sql/include/hbi_searches.psql
\set filter tiered
\i sql/include/hbi_searches.psql

-- Fewer bitmaps rule out fewer rows, and change no answer.
CALL pg_temp.index_items('bitmap');
SELECT format('SELECT id FROM items WHERE l2_within(v, %L, 1.5)', :'q') AS query \gset
SELECT pg_temp.compare(:'query', 'items_l2_bitmap');
SELECT candidates AS with_all FROM mmidx_last_scan() \gset
SET mmidx.hbi_scan_bitmaps = 1;
SELECT pg_temp.compare(:'query', 'items_l2_bitmap');
SELECT candidates > :with_all AS more_candidates FROM mmidx_last_scan();
RESET mmidx.hbi_scan_bitmaps;

-- ALTER INDEX takes effect at the next REINDEX.
ALTER INDEX items_l2_bitmap SET (filter = va, va_bits = 3);
INSERT INTO items VALUES (-3, pg_temp.random_vector(70));
SELECT layout, pg_temp.search('items', 'items_l2_bitmap', '<->', 70) FROM mmidx_stats('items_l2_bitmap');
REINDEX INDEX items_l2_bitmap;
SELECT layout, pg_temp.search('items', 'items_l2_bitmap', '<->', 70) FROM mmidx_stats('items_l2_bitmap');

-- Every instruction set that this processor has reads and writes the same index.
CREATE PROCEDURE pg_temp.try_levels(wanted text) LANGUAGE plpgsql AS $$
DECLARE
	level text;
BEGIN
	CALL pg_temp.index_items(wanted);
	FOREACH level IN ARRAY '{plain,neon,avx2,avx512}'::text[] LOOP
		BEGIN
			PERFORM set_config('mmidx.simd', level, true);
		EXCEPTION WHEN feature_not_supported THEN
			CONTINUE;
		END;
		INSERT INTO items VALUES ((SELECT min(id) - 1 FROM items), pg_temp.random_vector(70));
		PERFORM pg_temp.search('items', name, op, 70) FROM classes WHERE filter = wanted;
	END LOOP;
END
$$;
CALL pg_temp.try_levels('auto');
CALL pg_temp.try_levels('tiered');

-- In a flat index, VACUUM's slots are filled again.
CALL pg_temp.index_items('none');
CREATE INDEX CONCURRENTLY items_v ON items USING hbi (v) WITH (filter = tiered);
SELECT pg_relation_size('items_v') AS size \gset
CREATE TEMP TABLE saved AS TABLE items;
DELETE FROM items;
VACUUM (TRUNCATE off) items;
SELECT entries, advice FROM mmidx_stats('items_v');
INSERT INTO items TABLE saved;
SELECT pg_relation_size('items_v') = :size AS reused, pg_temp.search('items', 'items_v', '<->', 70);
SELECT sum(entries) = (SELECT count(*) - 2 FROM items) AS coded FROM mmidx_buckets('items_v');
DROP INDEX items_v;

-- Partial and expression indexes
CREATE INDEX items_partial ON items USING hbi (v) WHERE id % 7 = 0;
SELECT pg_temp.compare(format(
	'SELECT id, v <-> %L AS distance FROM items WHERE id %% 7 = 0 ORDER BY 2 LIMIT 30', :'q'), 'items_partial');
CREATE INDEX items_expression ON items USING hbi (l2_normalize(v));
SELECT pg_temp.compare(format(
	'SELECT id, l2_normalize(v) <-> %L AS distance FROM items ORDER BY 2 LIMIT 30', :'q'), 'items_expression');
DROP INDEX items_partial, items_expression;

-- A parallel build indexes every row once.
ALTER TABLE items SET (parallel_workers = 2);
SET max_parallel_maintenance_workers = 2;
CREATE INDEX items_v ON items USING hbi (v hbivec_cosine_ops);
SELECT entries = (SELECT count(*) FROM items) AS complete, pg_temp.search('items', 'items_v', '<=>', 70)
FROM mmidx_stats('items_v');
REINDEX INDEX CONCURRENTLY items_v;
SELECT entries = (SELECT count(*) FROM items) AS complete, pg_temp.search('items', 'items_v', '<=>', 70)
FROM mmidx_stats('items_v');
RESET max_parallel_maintenance_workers;

-- Options
SELECT o.* FROM unnest(ARRAY['filter = exact', 'bitmaps = 0', 'bitmaps = 65', 'va_bits = 0', 'va_bits = 9',
	'lists = 100']) options,
	pg_temp.outcome(format('CREATE INDEX ON items USING hbi (v) WITH (%s)', options)) o;
DROP TABLE items;

-- From one dimension to the most, built and inserted; the longest are coded in part.
CREATE UNLOGGED TABLE sizes (id int, v hbivec);
CREATE FUNCTION pg_temp.try_size(dims int, options text, OUT rows bigint, OUT layout text)
LANGUAGE plpgsql AS $$
BEGIN
	TRUNCATE sizes;
	INSERT INTO sizes SELECT i, pg_temp.random_vector(dims) FROM generate_series(1, 6) i;
	EXECUTE format('CREATE INDEX sizes_v ON sizes USING hbi (v) WITH (%s)', options);
	INSERT INTO sizes SELECT i, pg_temp.random_vector(dims) FROM generate_series(7, 12) i;
	rows := pg_temp.search('sizes', 'sizes_v', '<->', dims);
	layout := (mmidx_stats('sizes_v')).layout;
	DROP INDEX sizes_v;
END
$$;
SELECT t.* FROM unnest('{1,49,3072,4096,8137,16000}'::int[]) dims, unnest('{auto,tiered}'::text[]) filter,
	pg_temp.try_size(dims, 'filter = ' || filter) t ORDER BY filter, dims;
SELECT t.* FROM unnest('{1,16000}'::int[]) dims,
	unnest('{"filter = bitmap, bitmaps = 64", "filter = va, va_bits = 8", "filter = va, va_bits = 1"}'::text[]) options,
	pg_temp.try_size(dims, options) t;

-- The only rows of a partial index lie where the sample does not look.
CREATE TABLE sparse (id int, v hbivec, padding char(1000) DEFAULT '') WITH (fillfactor = 10);
INSERT INTO sparse SELECT i, ARRAY[i, 1] FROM generate_series(1, 1500) i;
CREATE INDEX sparse_v ON sparse USING hbi (v) WHERE id IN (2, 6);
SELECT entries, pg_temp.compare(
	'SELECT id, v <-> ''[9,1]'' AS distance FROM sparse WHERE id IN (2, 6) ORDER BY 2', 'sparse_v')
FROM mmidx_stats('sparse_v');
DROP TABLE sparse;

-- Without a declared size, the first row sets it.
TRUNCATE sizes;
CREATE INDEX sizes_v ON sizes USING hbi (v);
INSERT INTO sizes VALUES (0, NULL);
SELECT layout, pg_temp.compare('SELECT id, v <-> ''[1]'' AS distance FROM sizes ORDER BY 2', 'sizes_v')
FROM mmidx_stats('sizes_v');
INSERT INTO sizes VALUES (1, '[1,2,3]');
INSERT INTO sizes VALUES (2, '[1,2]');
DROP INDEX sizes_v;
INSERT INTO sizes VALUES (2, '[1,2]');
CREATE INDEX sizes_v ON sizes USING hbi (v);
DROP TABLE sizes;
