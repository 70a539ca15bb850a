-- The hbivec type, its casts, order and distances.
\i sql/include/outcome.psql
\pset format unaligned
\pset tuples_only on
\pset null NULL

-- Text that is read
SELECT input::hbivec FROM unnest(ARRAY[
	'[1,2,3]', '{1,2}', '[0.24   ]', '[1.45, 2.34E-2]', E'[1. 2.\n 3.]', E' \t[ -1 ,+2\r\n, .5 ]\n',
	'[ 1.e+00 -2.5e-01]', '[-0]', '[007]', '[3.4028235e38,-3.4028235e38]', '[1e-45,1.1754944e-38]',
	'[1e-50]', '[0e99999999999999999999]', '[16777217,16777219]', '[0.1000000000000000000000001]']) input;

-- Text that is refused
SELECT to_json(input), pg_temp.outcome(format('SELECT %L::hbivec', input)) FROM unnest(ARRAY[
	'', '12', '[', '[]', '{ }', '[1', '[1 2', '[1,2', '[1,2}', '[1,]', '[,1]', '[1,,2]', '[1,2] x', '[[1,2]]',
	'[1.2.3]', '[1-2]', '[1,5 2,5]', '[1 2,3]', '[1e]', '[- 1]', '[0x10]', '{1,NULL}',
	'[1,NaN]', '[inf]', '[1, -Infinity]', '[1,3.5e38]', '[-1e99999999999999999999]',
	'[' || repeat('9', 50) || ']']) input;
SELECT pg_temp.outcome(format('SELECT %L::hbivec', input)) FROM unnest(ARRAY[
	U&'\FEFF[1]', U&'[1,\00A02]', U&'[1]\200B', U&'[\22121]', U&'[1\FF0C2]', E'[\x01]']) input;
SELECT '[0.1 0.2 ... 0.9]'::hbivec;

-- Numbers are rounded as float4 rounds them, also next to the halfway points.
SELECT FROM setseed(0.1);
WITH numbers(t) AS (
	SELECT round(((random() - 0.5) * 10 ^ (i % 9))::numeric, i % 13) || 'e' || (i % 41 - 20)
	FROM generate_series(1, 20000) i
	UNION ALL
	SELECT ((2 ^ 24 + 2 * floor(random() * 2 ^ 23) + 1) / 2 ^ (i % 40))::text
	FROM generate_series(1, 20000) i)
SELECT count(*), count(*) FILTER (WHERE ('[' || t || ']')::hbivec::real[] <> ARRAY[t::real]) FROM numbers;

-- Text round-trips whatever extra_float_digits says.
SET extra_float_digits = -10;
SELECT count(*), bool_and(hbivec_send(v::text::hbivec) = hbivec_send(v)) FROM (
	SELECT array_agg((random() - 0.5) * 2 ^ (i % 277 - 149))::hbivec
	FROM generate_series(1, 10000) i GROUP BY i % 100) vectors(v);
RESET extra_float_digits;
SELECT hbivec_send('[1,-0,-2.5]');

-- Dimensions, at the limit and one past it
SELECT pg_temp.outcome('SELECT ' || e) FROM unnest(ARRAY[
	$$'[1,2]'::hbivec(2)$$, $$'[1,2]'::hbivec(3)$$, $$'[1,2]'::hbivec(2)::hbivec(1)$$,
	$$hbivec_in('[1,2]', 0, 3)$$, $$ARRAY[1,2]::hbivec(3)$$, $$'{"[1]","[1,2]"}'::hbivec(1)[]$$,
	$$NULL::hbivec(0)$$, $$NULL::hbivec(16001)$$, $$NULL::hbivec(1,2)$$,
	$$hbivec_dims(array_fill(1, '{16000}')::hbivec(16000))$$, $$array_fill(1, '{16001}')::hbivec$$,
	$$hbivec_dims(array_fill(1, '{16000}')::text::hbivec)$$, $$array_fill(1, '{16001}')::text::hbivec$$,
	$$length(array_fill(-1.17549435e-38, '{16000}')::hbivec::text)$$]) e;
SELECT format_type('hbivec'::regtype, 784);

-- Casts
SELECT pg_temp.outcome('SELECT ' || e) FROM unnest(ARRAY[
	$$'{1.5,2}'::real[]::hbivec$$, $$'{0.1,1e-300}'::float8[]::hbivec$$, $$'{1,2147483647}'::int[]::hbivec$$,
	$$'{0.1,1e-60}'::numeric[]::hbivec$$, $$'[5:6]={1,2}'::int[]::hbivec$$, $$'[0.1,-2]'::hbivec::real[]$$,
	$$'{}'::real[]::hbivec$$, $$'{{1},{2}}'::real[]::hbivec$$, $$'{1,NULL}'::real[]::hbivec$$,
	$$'{1,NaN}'::real[]::hbivec$$, $$'{-Infinity}'::float8[]::hbivec$$, $$'{1,2,1e39}'::float8[]::hbivec$$,
	$$'{NaN}'::numeric[]::hbivec$$, $$'{Infinity}'::numeric[]::hbivec$$, $$'{1e400}'::numeric[]::hbivec$$]) e;

-- A vector stays in its row while that fits a page.
CREATE TEMP TABLE stored (v hbivec);
INSERT INTO stored SELECT array_agg(random()) FROM generate_series(1, 2000);
SELECT pg_relation_size(reltoastrelid) > 0 FROM pg_class WHERE oid = 'stored'::regclass;
INSERT INTO stored SELECT array_agg(random()) FROM generate_series(1, 16000);
SELECT pg_relation_size(reltoastrelid) > 0 FROM pg_class WHERE oid = 'stored'::regclass;
INSERT INTO stored VALUES (array_fill(0, '{784}')), (ARRAY[1, 2]);
ALTER TABLE stored SET (toast_tuple_target = 8160);
INSERT INTO stored VALUES (array_fill(0, '{785}'));
SELECT hbivec_dims(v), pg_column_compression(v) IS NOT NULL, v <-> v, v = v::text::hbivec FROM stored ORDER BY 1;

-- Any two vectors are ordered, and -0 is 0.
CREATE TEMP TABLE ordered AS
SELECT unnest('{[2],"[1,2]","[1,-0]","[1,0]",[1],"[-1,5,5]","[1,0,0]"}'::hbivec[]) v;
SELECT dense_rank() OVER (ORDER BY v), v FROM ordered ORDER BY v, v::text;
SELECT count(*), bool_and((a.v < b.v, a.v <= b.v, a.v = b.v, a.v <> b.v, a.v >= b.v, a.v > b.v) =
						  (x < y, x <= y, x = y, x <> y, x >= y, x > y)),
	bool_and((hbivec_hash(a.v) = hbivec_hash(b.v)) = (x = y)),
	bool_and((hbivec_hash_extended(a.v, 7) = hbivec_hash_extended(b.v, 7)) = (x = y)),
	bool_and(hbivec_hash(a.v)::bit(32) = hbivec_hash_extended(a.v, 0)::bit(32))
FROM ordered a, ordered b, CAST(a.v AS real[]) x, CAST(b.v AS real[]) y;

-- Distances
SELECT a, b, a <-> b, a <+> b, a <=> b, a <#> b, inner_product(a, b) FROM (VALUES
	('[3,0]'::hbivec, '[0,4]'::hbivec), ('[3,4]', '[6,8]'), ('[3,4]', '[-3,-4]'), ('[0,0]', '[3,4]'),
	('[3.4028235e38]', '[-3.4028235e38]'), ('[1e-45]', '[-1e-45]'), ('[1]', NULL)) pairs(a, b);
SELECT p, round(lp_distance('[1,1,1]', '[4,5,6]', p)::numeric, 12)
FROM unnest('{1,2,3,1e6,Infinity}'::float8[]) p;
SELECT lp_distance('[1]', '[1]', 3), lp_distance('[3.4028235e38,0]', '[0,0]', 100);
SELECT l2_norm('[3,4]'), l2_normalize('[3,4]'), l2_normalize('[0,0]'), l2_normalize('[1e-45]');
SELECT pg_temp.outcome('SELECT ' || e) FROM unnest(ARRAY[
	$$'[1,2]'::hbivec <-> '[1]'$$, $$'[1,2]'::hbivec <+> '[1]'$$, $$'[0]'::hbivec <=> '[1,2]'$$,
	$$'[1,2]'::hbivec <#> '[1]'$$, $$lp_distance('[1,2]', '[1]', 3)$$, $$l2_within('[1,2]', '[1]', -1)$$,
	$$lp_distance('[1]', '[1]', 0.5)$$, $$lp_distance('[1]', '[1]', 'NaN')$$, $$l1_within('[1]', '[1]', 'NaN')$$]) e;

-- A radius is inclusive, and a ball means the same as the comparison.
SELECT r, l2_within(a, b, r), l1_within(a, b, r), cosine_within(a, b, r), cosine_within(a, '[0,0]', r)
FROM (VALUES ('[3,0]'::hbivec, '[0,4]'::hbivec)) pair(a, b), unnest('{-1,0.99,1,4.99,5,7,Infinity,NULL}'::float8[]) r;
SELECT count(*), bool_and((a <<->> ball, a <<+>> ball, a <<=>> ball) IS NOT DISTINCT FROM
						  (a <-> b <= r, a <+> b <= r, a <=> b <= r))
FROM CAST('[3,0]' AS hbivec) a, unnest('{"[0,4]","[0,0]",NULL}'::hbivec[]) b,
	unnest('{-1,1,5,7,Infinity,NaN,NULL}'::float8[]) r, LATERAL (SELECT ROW(b, r)::hbivec_ball) s(ball);

-- Distances agree with float8 arithmetic in SQL, and cosine stays in its range.
CREATE TEMP TABLE pairs AS
SELECT array_agg((random() - 0.5)::real) x, array_agg((random() - 0.5)::real) y
FROM unnest(ARRAY(SELECT generate_series(1, 70)) || '{784,16000}') dims, generate_series(1, dims) GROUP BY dims;
SELECT count(*), max(greatest(abs((a <-> b) - l2), abs((a <+> b) - l1), abs((a <=> b) - cosine),
							  abs((a <#> b) + dot), abs(lp_distance(a, b, 3) - l3))) < 1e-9,
	min(a <=> l2_normalize(a)) >= 0, max(a <=> a) = 0
FROM pairs, CAST(x AS hbivec) a, CAST(y AS hbivec) b, LATERAL (
	SELECT sqrt(sum((p - q) ^ 2)) l2, sum(abs(p - q)) l1, cbrt(sum(abs(p - q) ^ 3)) l3, sum(p * q) dot,
		1 - sum(p * q) / sqrt(sum(p * p) * sum(q * q)) cosine
	FROM unnest(x::float8[], y::float8[]) e(p, q)) reference;

-- Every instruction set that this CPU has gives the same bits.
CREATE FUNCTION pg_temp.distances(level text) RETURNS float8[] LANGUAGE plpgsql AS $$
BEGIN
	PERFORM set_config('mmidx.simd', level, true);
	RETURN ARRAY(SELECT ARRAY[a <-> b, a <+> b, a <=> b, a <#> b]
				 FROM pairs, CAST(x AS hbivec) a, CAST(y AS hbivec) b);
EXCEPTION WHEN feature_not_supported THEN
	RETURN NULL;
END
$$;
SELECT count(d) >= 2, count(DISTINCT d), min(cardinality(d))
FROM pg_settings, unnest(enumvals) level, pg_temp.distances(level) d WHERE name = 'mmidx.simd';
