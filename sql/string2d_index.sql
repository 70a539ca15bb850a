\i sql/include/compare.psql

-- The paper's four strings and four searches
CREATE TABLE paper (id int, s string2d);
INSERT INTO paper VALUES (1, '(C < A < B, C < A = B)'), (2, '(C < B, C < B)'),
	(3, '(A < B < B, B < B = A)'), (4, '(A < B = C < A, A < A < C < B)');
CREATE INDEX paper_gin ON paper USING gin (s);
SELECT condition, ids, pg_temp.compare('SELECT id FROM paper WHERE ' || condition, 'paper_gin', 'bitmap')
FROM (VALUES ('@>', '(C < B, C < B)', 1), ('@>=', '(C < B, C < B)', 2),
		('@>', '(C < A < B, C < B = A)', 1), ('@>~', '(C < A < B, C < B = A)', 0)) v(op, p, type),
	format('s %s %L', op, p) condition,
	LATERAL (SELECT array_agg(id) AS ids FROM paper WHERE layout_matches(s, p::string2d, type)) i;
DROP TABLE paper;

-- Scenes of every tier: small, of 40 objects, and with too many relations to index.
CREATE TABLE scenes (id int, s string2d);
CREATE INDEX scenes_gin ON scenes USING gin (s);
INSERT INTO scenes
SELECT id, string2d_agg(chr(97 + abs(hashint4(id * 1000 + i)) % labels),
	hashint4(id * 1000 + i + 300) % grid, hashint4(id * 1000 + i + 600) % grid)
FROM (VALUES (1, 2000, 5, 4, 3), (2001, 2050, 40, 8, 20), (2051, 2060, 200, 26, 99))
		kinds(low, high, objects, labels, grid),
	generate_series(low, high) id, generate_series(1, objects) i
GROUP BY id;
INSERT INTO scenes VALUES (3001, NULL), (3002, '(,)'), (3003, '(a < b, )'), (3004, '(a < b < a, b < a < a)');
ANALYZE scenes;

CREATE TABLE patterns (p string2d);
INSERT INTO patterns VALUES ('(,)'), ('(a, )'), ('(z, z)'), ('(missing, )'), ('(a, b)'), ('(a < b, )'),
	('(, a = b)'), ('(a : b, )'), ('(a < a < a, )'), ('(a < b, b < a)'), ('(a = b, b = a)'), ('(y < z, y < z)'),
	('(a#1 < a#2 < a#3, a#2 < a#1 = a#3)'), ('(a < b < c < d, b < d < a < c)'), ('(a < b < a, b < a < a)');

CREATE FUNCTION pg_temp.compare_patterns(index_name text, scan text)
RETURNS TABLE (p string2d, type_0 int, type_1 int, type_2 int, equal int) LANGUAGE sql AS $$
	SELECT p, counts[1], counts[2], counts[3], counts[4] FROM patterns, LATERAL (SELECT ARRAY(
		SELECT pg_temp.compare(format('SELECT id FROM scenes WHERE s %s %L', op, p), index_name, scan)
		FROM unnest('{@>~,@>,@>=,=}'::text[]) op)) c(counts)
$$;

-- Every spelling reaches the index, with a pattern or a type from another table too.
CREATE FUNCTION pg_temp.compare_spellings(index_name text, scan text)
RETURNS TABLE (condition text, count int) LANGUAGE sql AS $f$
	SELECT condition, pg_temp.compare('SELECT id FROM scenes WHERE ' || condition, index_name, scan)
	FROM (VALUES ($$'a < b,' ~<@ s$$), ($$'a < b,' <@ s$$), ($$'a < b,' =<@ s$$),
		($$layout_matches(s, 'a < b,', 0)$$), ($$layout_matches(s, 'a < b,')$$),
		($$layout_matches(s, 'a < b,', 2)$$), ($$layout_matches(s, 'a < b,', (SELECT 2))$$),
		($$s @> 'a < b,' AND s @> ', c < d'$$), ($$s @> (SELECT NULL::string2d)$$),
		($$s @> (SELECT p FROM patterns WHERE p = 'a < b,')$$)) v(condition)
$f$;

-- GIN, first with rows in its pending list
CREATE TEMP TABLE expected AS SELECT * FROM pg_temp.compare_patterns('scenes_gin', 'bitmap');
TABLE expected;
REINDEX INDEX scenes_gin;
SELECT * FROM pg_temp.compare_spellings('scenes_gin', 'bitmap');
SELECT pg_temp.compare('SELECT id, p, type FROM patterns, generate_series(1, 2) type, scenes '
	'WHERE layout_matches(s, p, type) AND p @> ''d,''', 'scenes_gin', 'bitmap');

-- A short form changes how many rows the index offers, and no answer.
CREATE FUNCTION pg_temp.candidates(pattern text) RETURNS int LANGUAGE plpgsql
SET enable_seqscan = off SET enable_indexscan = off AS $$
DECLARE
	plan jsonb;
BEGIN
	EXECUTE format('EXPLAIN (ANALYZE, FORMAT JSON) SELECT FROM scenes WHERE s @> %L', pattern) INTO plan;
	RETURN (plan #>> '{0,Plan,Plans,0,Actual Rows}')::numeric;
END
$$;
SELECT set_config('mmidx.layout_probe_objects', objects::text, true) AS objects,
	pg_temp.candidates('(a < b < c < d, b < d < a < c)'),
	(SELECT count(*) FROM (TABLE expected EXCEPT
		SELECT * FROM pg_temp.compare_patterns('scenes_gin', 'bitmap') WHERE objects > 0) d) AS changed
FROM (VALUES (1), (2), (16)) v(objects);
SET mmidx.layout_probe_objects = 0;

DROP INDEX scenes_gin;

-- GiST, over many pages, and after rows have changed
CREATE INDEX scenes_gist ON scenes USING gist (s);
SELECT * FROM pg_temp.compare_patterns('scenes_gist', 'index') EXCEPT TABLE expected;
SELECT * FROM pg_temp.compare_spellings('scenes_gist', 'index');
SELECT pg_temp.candidates('(a < b < c < d, b < d < a < c)') < 100 AS selective;
UPDATE scenes SET s = (SELECT s FROM scenes other WHERE other.id = 2061 - scenes.id) WHERE id <= 200;
VACUUM scenes;
SELECT pg_temp.compare('SELECT id FROM scenes WHERE s @> ''y < z,''', 'scenes_gist', 'bitmap');
SELECT pg_temp.compare('SELECT id FROM patterns, scenes WHERE s @>= p AND p @> ''b,''', 'scenes_gist') > 0 AS found;

-- The shortest signature, and the longest, which the server compresses
DROP INDEX scenes_gist;
CREATE INDEX scenes_gist ON scenes USING gist (s string2d_ops (siglen = 4));
SELECT pg_temp.compare('SELECT id FROM scenes WHERE s @> ''y < z,''', 'scenes_gist');
DROP INDEX scenes_gist;
CREATE INDEX scenes_gist ON scenes USING gist (s string2d_ops (siglen = 1024));
SELECT pg_temp.compare('SELECT id FROM scenes WHERE s @> ''y < z,''', 'scenes_gist');
CREATE INDEX ON scenes USING gist (s string2d_ops (siglen = 3));

DROP TABLE scenes, patterns, expected;
