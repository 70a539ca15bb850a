\i sql/include/compare.psql
\pset format unaligned
\pset fieldsep ' | '

-- Variations on 40 scenes, each cell a mixture of three bins; of every number of levels.
CREATE FUNCTION pg_temp.scene(id int, levels int) RETURNS colorhist LANGUAGE sql IMMUTABLE AS $$
SELECT hist_level(('[' || string_agg(format('{%s:%s,%s:%s,%s:%s}',
		abs(hashint4(id % 40 + cell / 8 * 100)) % 21, abs(hashint4(id * 64 + cell)) % 100 + 1,
		21 + abs(hashint4(id % 40)) % 21, abs(hashint4(-id)) % 100,
		42 + abs(hashint4(id % 40 + cell % 2 * 100)) % 22, id % 50), ',' ORDER BY cell) || ']')::colorhist, levels)
FROM generate_series(0, CASE levels WHEN 4 THEN 63 ELSE 15 END) cell
$$;
CREATE TABLE hists AS
SELECT id, pg_temp.scene(id, CASE WHEN id % 7 < 4 THEN 1 + id % 7 ELSE 3 END) AS h FROM generate_series(1, 1500) id;

-- Solid colours, where the bounds are tightest; copies; NULLs
INSERT INTO hists SELECT 2000 + bin, ('[' || string_agg(format('{%s:1}', bin), ',') || ']')::colorhist
FROM generate_series(0, 63) bin, generate_series(1, 16) GROUP BY bin;
INSERT INTO hists SELECT 3000 + n, pg_temp.scene(5, 3) FROM generate_series(1, 100) n;
INSERT INTO hists SELECT 4000 + n, NULL FROM generate_series(1, 5) n;
ANALYZE hists;

CREATE TEMP TABLE queries AS
SELECT level, q, (SELECT h <-> q FROM hists ORDER BY 1 OFFSET 19 LIMIT 1) AS radius
FROM generate_series(1, 4) level,
	LATERAL (VALUES (pg_temp.scene(9001, level)), (hist_level(colorhist_from_pixels('abc', 1, 1, 4), level))) t(q);

-- Each radius is the distance of a row.
CREATE TEMP VIEW outcomes AS
SELECT level,
	sum(pg_temp.compare(format('SELECT id, h <-> %L AS distance FROM hists ORDER BY 2 LIMIT 25', q), 'hists_idx')) AS nearest,
	bool_and(20 <= pg_temp.compare(format('SELECT id FROM hists WHERE hist_within(h, %L, %s)', q, radius), 'hists_idx')) AS within,
	bool_and(20 <= pg_temp.compare(format('SELECT id FROM hists WHERE %L <-> h <= %s', q, radius), 'hists_idx', 'bitmap')) AS compared
FROM queries GROUP BY level ORDER BY level;

CREATE TEMP VIEW extremes AS
SELECT pg_temp.compare(format('SELECT id, h <-> %L AS distance FROM hists ORDER BY 2', q), 'hists_idx') AS every_row,
	pg_temp.compare(format('SELECT id FROM hists WHERE hist_within(h, %L, 0)', q), 'hists_idx') AS copies,
	pg_temp.compare('SELECT a.id, b.id AS other FROM hists a JOIN hists b ON hist_within(a.h, b.h, 0.05) WHERE a.id < 10',
		'hists_idx') > 9 AS joined,
	mmidx_check(to_regclass('hists_idx'), true)::text AS damage
FROM pg_temp.scene(5, 3) q;

-- How many rows an index hands over for the ten nearest at level 3
CREATE FUNCTION pg_temp.fetched() RETURNS bigint LANGUAGE plpgsql SET enable_sort = off AS $$
BEGIN
	PERFORM FROM hists ORDER BY h <-> pg_temp.scene(9001, 3) LIMIT 10;
	RETURN candidates FROM mmidx_last_scan();
END
$$;

CREATE INDEX hists_idx ON hists USING hash3d (h);
TABLE outcomes;
TABLE extremes;
SELECT pg_temp.fetched() BETWEEN 10 AND 40 AS filters;
SELECT pg_temp.compare(format('SELECT id FROM hists WHERE h = %L', pg_temp.scene(5, 3)), 'hists_idx') AS equal;
DROP INDEX hists_idx;

CREATE INDEX hists_idx ON hists USING hbi (h);
TABLE outcomes;
TABLE extremes;
SELECT pg_temp.fetched() BETWEEN 10 AND 40 AS filters;
DROP INDEX hists_idx;

-- The smaller classes are as exact.
CREATE INDEX hists_idx ON hists USING hash3d (h colorhist_level1_ops);
TABLE outcomes;
DROP INDEX hists_idx;
CREATE INDEX hists_idx ON hists USING hbi (h colorhist_level1_ops);
TABLE outcomes;
DROP INDEX hists_idx;

-- Regions, in indexes that were created empty
CREATE TABLE regions (LIKE hists);
CREATE INDEX regions_top ON regions USING hash3d (hist_region(h, 0, 0, 3, 0));
CREATE INDEX regions_middle ON regions USING hbi (hist_region(h, 1, 1, 2, 3));
INSERT INTO regions SELECT * FROM hists WHERE hist_levels(h) >= 3;
SELECT index,
	pg_temp.compare(format('SELECT id, %s <-> %L AS distance FROM regions ORDER BY 2 LIMIT 25', region, q), index) AS nearest,
	pg_temp.compare(format('SELECT id FROM regions WHERE hist_within(%s, %L, 0.4)', region, q), index) > 0 AS within
FROM (VALUES ('regions_top', 'hist_region(h, 0, 0, 3, 0)'), ('regions_middle', 'hist_region(h, 1, 1, 2, 3)')) t(index, region),
	pg_temp.scene(9001, 3) q;

DROP VIEW outcomes, extremes;
DROP TABLE hists, regions;
