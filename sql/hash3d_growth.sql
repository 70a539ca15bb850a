-- Seeded comparisons with the sequential scan, as an index grows and shrinks.
SET temp_buffers = '96MB';
\i sql/include/compare.psql
SELECT setseed(0.3);
-- No other connection's snapshot holds back the VACUUM of a temporary table.
CREATE TEMP TABLE growing (id serial, c rgbavg);
CREATE INDEX growing_c ON growing USING hash3d (c) WITH (bucket_capacity = 6);

-- Spread, clustered, grey, whole-numbered and repeated colours, and NULLs
CREATE FUNCTION pg_temp.colour(kind int, v float8) RETURNS rgbavg RETURN CASE kind % 8
	WHEN 0 THEN rgbavg(v, v, v)
	WHEN 1 THEN rgbavg(60 + random(), 200 + random() / 100, 7)
	WHEN 2 THEN rgbavg(round(v / 32) * 16, 64, round(random() * 4) * 32)
	WHEN 3 THEN CASE WHEN v < 25 THEN NULL ELSE rgbavg(v, random() * 20, 255) END
	ELSE rgbavg(v, random() * 255, random() * 255) END;
CREATE PROCEDURE pg_temp.add_rows(count int) LANGUAGE sql AS $$
	INSERT INTO growing (c) SELECT pg_temp.colour(i, random() * 255) FROM generate_series(1, count) i
$$;

CREATE FUNCTION pg_temp.verify(OUT entries bigint, OUT depth int, OUT directory_pages int)
LANGUAGE plpgsql AS $$
DECLARE
	q rgbavg;
BEGIN
	PERFORM mmidx_check('growing_c', true);
	FOR kind IN 0..4 LOOP
		q := pg_temp.colour(kind, 25 + random() * 230);
		PERFORM pg_temp.compare(format('SELECT id FROM growing WHERE c = %L', q), 'growing_c');
		PERFORM pg_temp.compare(
			format('SELECT id FROM growing WHERE color_within(c, %L, %s)', q, 64 * random() ^ 2),
			'growing_c', CASE kind % 2 WHEN 0 THEN 'index' ELSE 'bitmap' END);
		PERFORM pg_temp.compare(
			format('SELECT id, c <-> %L AS distance FROM growing ORDER BY 2 LIMIT 200', q), 'growing_c');
	END LOOP;
	SELECT s.entries, s.depth, substring(layout FROM 'directory pages (\d+)')
	INTO entries, depth, directory_pages FROM mmidx_stats('growing_c') s;
END
$$;

SELECT * FROM pg_temp.verify();
CALL pg_temp.add_rows(500);
SELECT * FROM pg_temp.verify();
CALL pg_temp.add_rows(4500);
SELECT * FROM pg_temp.verify();
CALL pg_temp.add_rows(10000);
SELECT * FROM pg_temp.verify();

-- Under churn, freed pages are reused: the index stays within twice a fresh one.
\set churn 'DELETE FROM growing WHERE random() < 0.5; VACUUM growing; CALL pg_temp.add_rows(7500);'
:churn
:churn
:churn
:churn
SELECT entries > 14000 AS full FROM pg_temp.verify();
CREATE INDEX fresh ON growing USING hash3d (c) WITH (bucket_capacity = 6);
SELECT pg_relation_size('growing_c') < 2 * pg_relation_size('fresh') AS compact;
DROP INDEX fresh;

DELETE FROM growing WHERE id % 4 <> 0;
VACUUM growing;
SELECT * FROM pg_temp.verify();
DELETE FROM growing WHERE red(c) > 50;
VACUUM growing;
SELECT * FROM pg_temp.verify();
DELETE FROM growing;
VACUUM growing;
SELECT * FROM pg_temp.verify();

-- All that is left is the metapage, the directory and the NULLs' page.
SELECT buckets, overflow, pages - free_pages AS pages_in_use, advice FROM mmidx_stats('growing_c');
SELECT pg_relation_size('growing_c') AS emptied_size \gset
CALL pg_temp.add_rows(5000);
SELECT * FROM pg_temp.verify();
SELECT pg_relation_size('growing_c') = :emptied_size AS reused;
DROP TABLE growing;
