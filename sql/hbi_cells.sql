-- How an hbi index of cells is fitted and organised as its table changes.
\i sql/include/compare.psql
SELECT setseed(0.75);

-- The values fall off from the one at "peak" and come twice, so principal components pay.
CREATE FUNCTION pg_temp.embedding(peak int DEFAULT 1, dims int DEFAULT 200) RETURNS hbivec
LANGUAGE sql AS $$
	SELECT half || half FROM (
		SELECT ARRAY(SELECT (random() - 0.5) / (30 + abs(j - peak)) FROM generate_series(1, dims / 2) j)::hbivec
		OFFSET 0) drawn(half)
$$;

CREATE TABLE docs (id serial, v hbivec) WITH (autovacuum_enabled = off);
CREATE INDEX docs_v ON docs USING hbi (v);
CREATE PROCEDURE pg_temp.add(count int, peak int DEFAULT 1, dims int DEFAULT 200) LANGUAGE sql AS $$
	INSERT INTO docs (v) SELECT pg_temp.embedding(peak, dims) FROM generate_series(1, count)
$$;

-- The limits take an ordered scan through one, two and three rounds.
CREATE FUNCTION pg_temp.search() RETURNS bigint LANGUAGE sql AS $$
	SELECT mmidx_check('docs_v', true);
	SELECT sum(pg_temp.compare(format(query, v), 'docs_v'))
	FROM (SELECT v FROM docs ORDER BY id DESC LIMIT 1) newest, unnest(ARRAY[
		'SELECT id, v <-> %L AS distance FROM docs ORDER BY 2 LIMIT 10',
		'SELECT id, v <-> %L AS distance FROM docs WHERE id %% 5 = 0 ORDER BY 2 LIMIT 10',
		'SELECT id, v <-> %L AS distance FROM docs WHERE id %% 25 = 0 ORDER BY 2 LIMIT 10',
		'SELECT id FROM docs WHERE l2_within(v, %L, 0)']) query
$$;

-- "kept" counts the organised cells that were there at the last look.
CREATE TEMP TABLE seen (address bigint);
CREATE FUNCTION pg_temp.look(OUT fitted bool, OUT cells bigint, OUT kept bigint, OUT inbox_rows bigint,
	OUT compared bigint) LANGUAGE plpgsql AS $$
BEGIN
	fitted := (mmidx_stats('docs_v')).layout NOT LIKE '%not fitted%';
	SELECT count(*) FILTER (WHERE key = 'organised'),
		count(*) FILTER (WHERE key = 'organised' AND address IN (TABLE seen)),
		coalesce(sum(entries) FILTER (WHERE key = 'inbox'), 0)
	INTO cells, kept, inbox_rows FROM mmidx_buckets('docs_v');
	compared := pg_temp.search();
	DELETE FROM seen;
	INSERT INTO seen SELECT address FROM mmidx_buckets('docs_v') WHERE key = 'organised';
END
$$;
\set look 'SELECT * FROM pg_temp.look();'

-- A cell holds 160 rows.  VACUUM organises a few hundred, but they are too few to fit a model to.
CALL pg_temp.add(400);
:look
VACUUM docs;
:look

-- An insert fits the model when it opens the fourteenth cell.
CALL pg_temp.add(1600);
:look
CALL pg_temp.add(100);
:look
SELECT layout, depth FROM mmidx_stats('docs_v');

-- A small inbox is left alone, and a larger one is organised beside the older cells.
VACUUM docs;
:look
CALL pg_temp.add(500);
VACUUM docs;
:look

-- When the rows have doubled, VACUUM refits and rewrites them all.
CALL pg_temp.add(1600);
VACUUM docs;
:look

-- So it does when a smaller number lie elsewhere.
CALL pg_temp.add(600, 100);
VACUUM docs;
:look

-- Sparse cells are compacted, and inserts reuse the free pages.
DELETE FROM docs WHERE id % 3 > 0;
VACUUM docs;
:look
SELECT pg_relation_size('docs_v') AS size \gset
CALL pg_temp.add(1000);
SELECT pg_relation_size('docs_v') = :size AS reused;

-- The advice is VACUUM for cells, and REINDEX for a flat index.
TRUNCATE docs;
CREATE INDEX docs_flat ON docs USING hbi (v) WITH (filter = tiered);
CALL pg_temp.add(7200, 1, 2);
SELECT advice FROM mmidx_stats('docs_v') UNION ALL SELECT advice FROM mmidx_stats('docs_flat');
VACUUM docs;
REINDEX INDEX docs_flat;
SELECT advice FROM mmidx_stats('docs_v') UNION ALL SELECT advice FROM mmidx_stats('docs_flat');
DROP INDEX docs_flat;

-- Boxes rule out most cells in few dimensions.
SELECT pg_temp.compare('SELECT id, v <-> ''[0,0]'' AS distance FROM docs ORDER BY 2 LIMIT 10', 'docs_v');
SELECT entries_examined < 1500 AS examined_few FROM mmidx_last_scan();

-- Rows without structure get every value coded, in so many tiers that an insert takes two WAL records.
TRUNCATE docs;
INSERT INTO docs (v) SELECT ARRAY(SELECT random() FROM generate_series(1, 420) WHERE i > 0)
FROM generate_series(1, 1000) i;
REINDEX INDEX docs_v;
INSERT INTO docs (v) SELECT v * 0.99 FROM docs LIMIT 200;
SELECT layout, pg_temp.search() FROM mmidx_stats('docs_v');

-- With little memory a build sorts on disk, and makes its cells a few at a time.
SET maintenance_work_mem = '1MB';
REINDEX INDEX docs_v;
SELECT entries, pg_temp.search() FROM mmidx_stats('docs_v');

-- That model is not fitted, and an insert does not rewrite so many rows.  VACUUM does, within temp_file_limit.
TRUNCATE docs;
INSERT INTO docs (v) SELECT array_fill(i % 101, '{60}')::hbivec || array_fill(i % 97, '{60}')::hbivec
FROM generate_series(1, 9000) i;
REINDEX INDEX docs_v;
SET maintenance_work_mem = '2MB';
INSERT INTO docs (v) SELECT v FROM docs LIMIT 1;
SELECT layout FROM mmidx_stats('docs_v');
SET temp_file_limit = 0;
VACUUM docs;
RESET temp_file_limit;
RESET maintenance_work_mem;
SELECT layout, entries, mmidx_check('docs_v', true) FROM mmidx_stats('docs_v');

-- Classes that cells cannot serve keep the flat format.
CREATE INDEX docs_l1 ON docs USING hbi (v hbivec_l1_ops);
SELECT split_part(layout, ':', 1) AS filter FROM mmidx_stats('docs_l1');
DROP TABLE docs;
