\i sql/include/outcome.psql
\pset format unaligned

-- Text in and out
SELECT input, input::string2d FROM (VALUES
	('(tree < house : dog = sun < plane, house : dog < tree < sun = plane)'),
	('a<b,b=a'), ('  ( traffic light<stop  sign , )  '), (', a < b'), ('(,)'),
	('person#2 < person # 1, person#1 : person#2'), ('a#0 < a#999999999 < a#007,'),
	('t-shirt < "a<b" = "say ""hi""" < "" < " x " < "plain"#3,'), ('Dog < dog < 犬 < café,')
) v(input);

SELECT input, pg_temp.outcome(format('SELECT %L::string2d', input)) FROM (VALUES
	(''), ('()'), ('a < b'), ('(a < b)'), ('(a < , b)'), ('(< a, b)'), ('(a, b'), ('a, b)'), ('(a, b) c'),
	('(a, b, c)'), ('(a <= b,)'), ('(a > b,)'), ('(a & b,)'), ('("a, b)'), ('("a" b,)'), ('(a#,)'),
	('(a#x,)'), ('(a#1000000000,)'), ('(a#1 < b < a#1,)'), ('(犬 < 猫 <, )'), ('((a, b))')
) v(input);
SELECT '(person < dog)'::string2d;
SELECT '(dog > person, )'::string2d;
SELECT '(R&D, )'::string2d;

-- The limit
SELECT n, pg_temp.outcome(format('SELECT count(*) FROM string2d_objects(%L)', concat(axis, ',', axis)))
FROM (VALUES (1000), (1001)) v(n),
	LATERAL (SELECT string_agg('a#' || i, '<') FROM generate_series(1, n) i) a(axis);
SELECT string2d_agg('a', i, i) FROM generate_series(1, 1001) i;

-- Any label survives, through text and through binary COPY.
CREATE TEMP TABLE odd AS
SELECT label, (SELECT string2d_agg(l, 1, 1) FROM (VALUES (label), (label)) v(l)) AS s
FROM (SELECT format(form, chr(c)) FROM generate_series(1, 300) c, unnest('{%s,a%s,%sa,a%sb}'::text[]) form
	UNION VALUES (''), ('""'), ('NULL'), ('a#1'), ('😀'), (repeat('long "label" ', 20000))) l(label);
SELECT count(*), bool_and(s::text::string2d = s) AS same, bool_and(labels(s::text::string2d) = ARRAY[label]) AS label
FROM odd;
SELECT string2d_send('a<b,');
\getenv results PG_ABS_BUILDDIR
\set file :results '/results/string2d.bin'
\set copy_out '\\copy odd TO ' :'file' ' (FORMAT binary)'
\set copy_in '\\copy odd FROM ' :'file' ' (FORMAT binary)'
:copy_out
:copy_in
SELECT copies, count(*) FROM (SELECT count(*) FROM odd GROUP BY label, s) g(copies) GROUP BY 1;

-- Equality is that of the printed form.
SELECT a, b, a = b AS equal, string2d_hash(a) = string2d_hash(b) AS same_hash, (a < b) = (b > a) AS ordered
FROM (VALUES ('a<b,'::string2d, '( "a" < b , )'::string2d), ('a=b,', 'b=a,'), ('a=b,', 'a:b,'),
	('a#1,', 'a#2,'), ('a,', ',a')) v(a, b);

-- Figure 1 of the paper, from its grid
\set figure '''(tree < house : dog = sun < plane, house : dog < tree < sun = plane)''::string2d'
SELECT string2d_agg(label, x, y) FROM (VALUES
	('sun', 2, 1), ('plane', 3, 1), ('tree', 1, 2), ('house', 2, 3), ('dog', 2, 3)) v(label, x, y);
SELECT labels(:figure), labels('(,)');
SELECT * FROM string2d_objects(:figure);
SELECT * FROM string2d_objects('(a < a < b#4 < c, d < b#4 = a)');

-- The three types, and their other spellings
SELECT p, :figure @>~ p AS type_0, :figure @> p AS type_1, :figure @>= p AS type_2,
	ARRAY[:figure @>~ p, :figure @> p, :figure @>= p] = ALL (VALUES
		(ARRAY[p ~<@ :figure, p <@ :figure, p =<@ :figure]),
		(ARRAY(SELECT layout_matches(:figure, p, type) FROM generate_series(0, 2) type))) AS agree
FROM unnest(ARRAY['tree < house,', 'tree < plane,', 'tree = house,', 'house = tree,', 'house < tree,',
	'sun = house,', 'house < sun,', 'dog : house,', 'dog : sun,', 'tree < house, house < tree',
	'tree < house, tree < house', ', dog < sun', 'plane, plane', 'Plane,', ',']::string2d[]) p;
SELECT layout_matches(:figure, 'tree < plane,'), layout_matches(:figure, 'tree,', NULL);
SELECT layout_matches(:figure, 'tree,', 3);

-- The rank pairs of the paper's section 3.1, before its Proposition 1 drops some
SELECT * FROM string2d_keys('(A < B = A < C < B, C = A = A < B < B)');
SELECT * FROM string2d_keys('("a,b" : c = "a,b", c)');

-- Proposition 1 would drop [1,3] of A < B for [1,2], and this match needs it.
SELECT '(A < B < B = C, )'::string2d @> '(A < B = C, )' AS found;

-- Left and right are not confused, and two dogs take two dogs.
SELECT scene, scene @> '(person < dog, )' AS person_left, scene @> '(dog < dog, )' AS two_dogs,
	scene @>~ '(dog = dog, )' AS two_dogs_anywhere
FROM (SELECT string2d_agg(label, x, 0) FROM (VALUES
	(1, 'person', 10), (1, 'dog', 50), (2, 'person', 50), (2, 'dog', 10), (3, 'dog', 1), (3, 'dog', 2)
) v(id, label, x) GROUP BY id ORDER BY id) s(scene);

-- One person is left of and below the dog, another right of and above it.  Nobody is left of
-- and above it, unless the scene or the pattern leaves the two persons untagged.
SELECT string2d_agg(label, x, y) AS scene
FROM (VALUES ('person', 10, 90), ('dog', 50, 50), ('person', 90, 10)) v(label, x, y) \gset
SELECT scene, p, scene @> p AS matches FROM (VALUES
	(:'scene'::string2d, '(person < dog, dog < person)'::string2d),
	(:'scene', '(person < dog, person < dog)'),
	(:'scene', '(dog < person#1, dog < person#1)'),
	(:'scene', '(person#7 < person#3, person#3 < person#7)'),
	(:'scene', '(person < person, person < person)'),
	('(person < dog < person, person < dog < person)', '(person < dog, dog < person)'),
	('(a, a)', '(a#1, a#2)')) v(scene, p);

-- Which objects matched
SELECT * FROM layout_match(:'scene', '(dog < person#9, dog < person#9)', 1);
SELECT * FROM layout_match(:'scene', '(person < dog, dog < person)', 1);
SELECT * FROM layout_match('(a < b < a, a < b < a)', '(a < b, b < a)');

-- A rank is measured from its first object: leftmost on x, lowest on y.
SELECT tolerance, string2d_agg(label, at, 100 - at, tolerance)
FROM (VALUES ('a', 0), ('b', 4), ('c', 8), ('a', 9)) v(label, at), unnest('{0,4,9,Infinity}'::float8[]) tolerance
GROUP BY 1 ORDER BY 1;

-- Row order does not matter, and a window function may go on adding rows.
SELECT count(DISTINCT s) AS results FROM (
	SELECT string2d_agg(chr(97 + i % 3), i % 7, i % 4, 1 ORDER BY md5(i || '/' || shuffle))
	FROM generate_series(1, 100) i, generate_series(1, 20) shuffle GROUP BY shuffle) a(s);
SELECT string2d_agg('a', -i, 0) OVER (ORDER BY i) FROM generate_series(1, 3) i;

SELECT arguments, pg_temp.outcome(format(
	'SELECT string2d_agg(%s) FROM generate_series(1, 2) i', arguments)) FROM (VALUES
	($$NULL, 1, 1$$), ($$'a', nullif(i, 1), 1$$), ($$'a', 'NaN', 1$$), ($$'a', 1, '-Infinity'$$),
	($$'a', 1, 1, -1$$), ($$'a', 1, 1, 'NaN'$$), ($$'a', 1, 1, NULL$$), ($$'a', 1, 1, i$$)) v(arguments);

DROP TABLE odd;
