-- The plans that default settings give.  Only kinds of nodes and names of indexes are shown, and
-- every case is far from where two plans cost the same, so all versions of PostgreSQL agree.
\i sql/include/plan.psql
\pset format unaligned
\pset tuples_only on
SET jit = off;
SET max_parallel_workers_per_gather = 0;
SELECT FROM setseed(0.7);

-- The scans of a plan, and any sort, each once
CREATE FUNCTION pg_temp.shape(query text) RETURNS text LANGUAGE sql AS $$
SELECT string_agg(step, ', ' ORDER BY step COLLATE "C") FROM (
	SELECT DISTINCT CASE
		WHEN node ? 'Order By' THEN 'ordered ' || index_name
		WHEN node ? 'Index Name' THEN index_name
		ELSE node ->> 'Node Type' END
	FROM jsonb_path_query(pg_temp.plan(query), 'strict $.** ? (exists (@."Node Type"))') node,
		LATERAL (SELECT coalesce(pg_partition_root(i), i)::text FROM to_regclass(node ->> 'Index Name') i) n(index_name)
	WHERE node ? 'Index Name' OR node ->> 'Node Type' IN ('Seq Scan', 'Sort', 'BitmapAnd', 'Merge Append')
) steps(step)
$$;

-- ANALYZE reads all of a table this small.
CREATE TEMP TABLE photos (
	id int, v hbivec(16), sig bitsignature(64), flags bitsignature(16), color rgbavg, hist colorhist,
	scene string2d);
INSERT INTO photos SELECT id,
	ARRAY(SELECT random() FROM generate_series(1, 16) WHERE id > 0),
	hashint8extended(id, 0), (hashint4(id)::bit(16))::bitsignature,
	rgbavg(random() * 255, random() * 255, random() * 255),
	format('[{%s:%s, %s:1, %s:1}]', id % 21, 1 + id % 97, 21 + id % 20, 41 + id % 23)::colorhist,
	(SELECT string2d_agg(chr(97 + floor(26 * random() ^ 2)::int), random(), random())
	 FROM generate_series(0, 1 + id % 3))
FROM generate_series(1, 20000) id;
CREATE INDEX by_id ON photos (id);
ANALYZE photos;

-- For each index alone, how a search is run with few rows and with all.
CREATE FUNCTION pg_temp.survey(method text, col text, op text, small float8)
RETURNS TABLE (search text, shape text) LANGUAGE plpgsql AS $$
DECLARE
	distance text;
	query text;
BEGIN
	EXECUTE format('SELECT format(''%%I %%s %%L'', $1, $2, %I) FROM photos WHERE id = 1', col)
		INTO distance USING col, op;
	EXECUTE format('CREATE INDEX tried ON photos USING %I (%I)', method, col);
	FOR search, query IN VALUES
		('small radius', format('SELECT id FROM photos WHERE %s <= %s', distance, small)),
		('radius of all', format('SELECT id FROM photos WHERE %s <= 1000', distance)),
		('nearest', format('SELECT id FROM photos ORDER BY %s LIMIT 10', distance)),
		('nearest of few', format('SELECT id FROM photos WHERE id < 20 ORDER BY %s LIMIT 10', distance)),
		('nearest of most', format('SELECT id FROM photos WHERE id > 5000 ORDER BY %s LIMIT 10', distance)),
		('LATERAL', format('SELECT b.id FROM photos a, LATERAL (SELECT id FROM photos ORDER BY %1$I %2$s a.%1$I LIMIT 3) b
			WHERE a.id < 20', col, op)),
		('self-join', format('SELECT a.id, b.id FROM photos a JOIN photos b ON a.%1$I %2$s b.%1$I <= %3$s AND a.id <> b.id',
			col, op, small))
	LOOP
		shape := pg_temp.shape(query);
		RETURN NEXT;
	END LOOP;
	DROP INDEX tried;
END
$$;
SELECT search, shape, string_agg(format('%s (%s)', method, col), ', ' ORDER BY method COLLATE "C", col COLLATE "C")
FROM (VALUES ('hbi', 'v', '<->', 0.5), ('quickfilter', 'sig', '<~>', 3), ('gist', 'flags', '<~>', 0),
		('hash3d', 'color', '<->', 5), ('gist', 'color', '<->', 5), ('spgist', 'color', '<->', 5),
		('hash3d', 'hist', '<->', 0.002), ('hbi', 'hist', '<->', 0.002)) i(method, col, op, small),
	pg_temp.survey(method, col, op, small)
GROUP BY 1, 2 ORDER BY search COLLATE "C", shape COLLATE "C";

CREATE INDEX by_v ON photos USING hbi (v);
CREATE INDEX by_sig ON photos USING quickfilter (sig);
CREATE INDEX by_flags ON photos USING hrgraph (flags);
CREATE INDEX by_color ON photos USING hash3d (color);
CREATE INDEX by_scene ON photos USING gin (scene);

-- Containment of much and of nothing, and conditions together
SELECT condition, pg_temp.shape('SELECT id FROM photos WHERE ' || condition) FROM (VALUES
	($$sig @> 'xfff0000000000000'$$), ($$sig @> 'x0000000000000000'$$), ($$sig = 'x0123456789abcdef'$$),
	($$flags @> 'xffc0'$$), ($$flags @> 'x0000'$$),
	($$scene @> '(y < z, )'$$), ($$scene @> '(, )'$$), ($$color = '#7ca819'$$),
	($$sig @> 'xf000000000000000' AND color <-> '#808080' <= 70 AND scene @> '(e, )'$$),
	($$sig @> 'x8000000000000000' AND color <-> '#808080' <= 8$$),
	($$sig @> 'xfff0000000000000' OR color <-> '#808080' <= 8$$)) c(condition);

-- A batch takes nothing off the fetching of rows, so it does not make an index worth a wide radius.
SELECT pg_temp.shape('SELECT a.id, b.id FROM photos a JOIN photos b ON a.v <-> b.v <= 2 WHERE a.id < 200');

-- A generic plan, which knows no value
SET plan_cache_mode = force_generic_plan;
PREPARE nearest(hbivec) AS SELECT id FROM photos ORDER BY v <-> $1 LIMIT 10;
PREPARE near(rgbavg, float8) AS SELECT id FROM photos WHERE color <-> $1 <= $2;
PREPARE near_hash(bitsignature, float8) AS SELECT id FROM photos WHERE hamming_within(sig, $1, $2);
SELECT pg_temp.shape('EXECUTE ' || call)
FROM (VALUES ('nearest(NULL)'), ('near(NULL, NULL)'), ('near_hash(NULL, NULL)')) c(call);
RESET plan_cache_mode;

-- Partitions
CREATE TEMP TABLE parted (id int, v hbivec(16), color rgbavg) PARTITION BY RANGE (id);
CREATE TEMP TABLE parted_old PARTITION OF parted FOR VALUES FROM (0) TO (10000);
CREATE TEMP TABLE parted_new PARTITION OF parted DEFAULT;
INSERT INTO parted SELECT id, v, color FROM photos;
CREATE INDEX parted_v ON parted USING hbi (v);
CREATE INDEX parted_color ON parted USING hash3d (color);
ANALYZE parted;
SELECT clauses, pg_temp.shape('SELECT id FROM parted ' || clauses) FROM (VALUES
	($$ORDER BY v <-> (array_fill(0.5, '{16}')::hbivec) LIMIT 10$$),
	($$WHERE id < 10000 ORDER BY color <-> '#808080' LIMIT 10$$),
	($$WHERE color <-> '#808080' <= 8$$),
	($$WHERE color <-> '#808080' <= 1000$$)) c(clauses);

-- Each partition is first asked for its share of the LIMIT.  Here the first has all 100 rows.
CREATE TEMP TABLE line (id int, v hbivec(2)) PARTITION BY RANGE (id);
CREATE TEMP TABLE line_near PARTITION OF line FOR VALUES FROM (0) TO (1200);
CREATE TEMP TABLE line_far PARTITION OF line DEFAULT;
INSERT INTO line SELECT id, ARRAY[id, id % 2] FROM generate_series(1, 6000) id;
CREATE INDEX line_v ON line USING hbi (v);
ANALYZE line;
\set nearest 'SELECT id FROM line ORDER BY v <-> ''[0,0]'' LIMIT 100'
SELECT pg_temp.shape(:'nearest'), ARRAY(:nearest) = ARRAY(SELECT generate_series(1, 100));
