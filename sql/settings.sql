-- Every mmidx setting is described and bounded, and none changes an answer.
\i sql/include/compare.psql
\i sql/include/outcome.psql
\i sql/include/every_type.psql
\pset format unaligned
\pset tuples_only on
SET jit = off;

CREATE TEMP VIEW ours AS SELECT * FROM pg_settings WHERE name LIKE 'mmidx.%';
SELECT name, context, boot_val, coalesce(min_val || ' to ' || max_val, enumvals::text, vartype), short_desc
FROM ours ORDER BY name COLLATE "C";

-- The ranges are enforced, and the prefix is reserved.
SELECT name, left(pg_temp.outcome(format('SELECT set_config(%L, %L, true)', name, bad)), 5) AS state, count(*)
FROM ours, unnest(ARRAY[(min_val::bigint - 1)::text, (max_val::bigint + 1)::text, 'nonsense']) bad
WHERE bad IS NOT NULL GROUP BY 1, 2 ORDER BY name COLLATE "C";
SET mmidx.no_such_setting = 1;

DELETE FROM things WHERE id BETWEEN 1001 AND 4900;
VACUUM ANALYZE things;

-- Two colours, as a GIF file
CREATE TEMP TABLE picture AS
SELECT decode('R0lGODlhAgABAIAAAP8AAAAA/ywAAAAAAgABAAACAkQKADs=', 'base64') AS file;

CREATE TEMP TABLE searches (index_name text, definition text, scan text, query text);
INSERT INTO searches VALUES
	('things_tiered', 'hbi (v)', 'index',
	 $$SELECT id, v <-> '[0.2,0.4,0.6,0.8]' AS distance FROM things ORDER BY 2 LIMIT 10$$),
	('things_bitmaps', 'hbi (v hbivec_l1_ops) WITH (filter = bitmap)', 'bitmap',
	 $$SELECT id, v <+> '[0.2,0.4,0.6,0.8]' AS d FROM things WHERE l1_within(v, '[0.2,0.4,0.6,0.8]', 0.5)$$),
	('things_quickfilter', 'quickfilter (sig) WITH (bucket_capacity = 50)', 'bitmap',
	 $$SELECT id FROM things WHERE hamming_within(sig, 'x0000000000000000', 13)$$),
	('things_hrgraph', 'hrgraph ((~sig)) WITH (graph_bits = 6)', 'bitmap',
	 $$SELECT id FROM things WHERE ~sig @> 'x00000000000000ff'$$),
	('things_hash3d', 'hash3d (color) WITH (bucket_capacity = 8)', 'index',
	 $$SELECT id, color <-> '#7ca819' AS distance FROM things WHERE color <-> '#7ca819' <= 60 ORDER BY 2$$),
	('things_hist', 'hbi (hist)', 'index',
	 $$SELECT id, hist <-> (SELECT colorhist(file) FROM picture) AS distance FROM things ORDER BY 2 LIMIT 10$$),
	('things_gin', 'gin (scene)', 'bitmap',
	 $$SELECT id FROM things WHERE scene @>~ '(a < a < b, )'$$);

-- Each setting at both ends of its range, or at each of its values that this processor has.
-- The picture has two pixels, and a lower limit would refuse it.
CREATE TEMP TABLE trials AS
SELECT name, value FROM ours,
	unnest(coalesce(enumvals, CASE vartype WHEN 'bool' THEN '{on,off}' ELSE ARRAY[min_val, max_val] END)) bound,
	LATERAL (SELECT CASE WHEN (name, bound) = ('mmidx.max_image_pixels', '1') THEN '2' ELSE bound END) v(value)
WHERE pg_temp.outcome(format('SELECT set_config(%L, %L, true)', name, value)) NOT LIKE '0A000%';

-- The answers with indexes that were built and searched under one setting
CREATE FUNCTION pg_temp.answers(name text, value text) RETURNS TABLE (index_name text, answer jsonb[])
LANGUAGE plpgsql AS $$
DECLARE
	search searches;
BEGIN
	PERFORM set_config(name, value, true);
	FOR search IN TABLE searches LOOP
		index_name := search.index_name;
		EXECUTE format('CREATE INDEX %I ON things USING %s', index_name, search.definition);
		PERFORM pg_temp.compare(search.query, index_name, search.scan);
		EXECUTE format('SELECT array_agg(to_jsonb(a) ORDER BY id) FROM (%s) a', search.query) INTO answer;
		EXECUTE format('DROP INDEX %I', index_name);
		RETURN NEXT;
	END LOOP;
	EXECUTE format('RESET %s', name);
END
$$;
CREATE TEMP TABLE answers AS SELECT name, a.* FROM trials, pg_temp.answers(name, value) a;
SELECT count(DISTINCT name) = (SELECT count(*) FROM ours) FROM answers;
SELECT index_name, count(DISTINCT answer), min(cardinality(answer)) > 3
FROM answers GROUP BY 1 ORDER BY index_name COLLATE "C";

-- The merge threshold acts in VACUUM.
CREATE TEMP TABLE colors AS SELECT id, color FROM things;
CREATE INDEX colors_color ON colors USING hash3d (color) WITH (bucket_capacity = 8);
CREATE TEMP TABLE built AS SELECT buckets FROM mmidx_stats('colors_color');
CREATE TEMP VIEW vacuumed AS
SELECT s.buckets < built.buckets / 2 AS merged,
	pg_temp.compare($$SELECT id FROM colors WHERE color <-> '#7ca819' <= 90$$, 'colors_color') > 0
FROM built, mmidx_stats('colors_color') s;
SET mmidx.default_merge_threshold = 0;
DELETE FROM colors WHERE id % 4 = 0;
VACUUM (INDEX_CLEANUP on) colors;
TABLE vacuumed;
SET mmidx.default_merge_threshold = 100;
DELETE FROM colors WHERE id % 4 < 3;
VACUUM (INDEX_CLEANUP on) colors;
TABLE vacuumed;

DROP TABLE things;
