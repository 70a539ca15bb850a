\pset format unaligned
\pset tuples_only on
\set VERBOSITY default

-- Text forms
SELECT t, t::bitsignature, length(t::bitsignature), to_hex(t::bitsignature)
FROM unnest(ARRAY['010010', 'x4d4a', '0x4D4A', '\x4d4a', 'X0', '4d4a', '0012', '0', E' 101\n']) t;

-- Bare 0s and 1s are hexadecimal only where they fill the declared width so
SELECT '0110'::bitsignature(4), '0110'::bitsignature(16), '0110'::text::bitsignature(16);
CREATE TABLE declared (narrow bitsignature(4), wide bitsignature(16));
INSERT INTO declared VALUES ('1001', '1001');
COPY declared FROM stdin;
1001	1001
\.
SELECT * FROM declared;
UPDATE declared SET wide = narrow;
SELECT 'x6'::bitsignature(16);
DROP TABLE declared;

-- Bad input
SELECT ''::bitsignature;
SELECT '0x'::bitsignature;
SELECT '0102g1'::bitsignature;
SELECT '01 01'::bitsignature;
SELECT U&'01\200B01'::bitsignature;
SELECT '010'::bitsignature(4);
SELECT repeat('1', 16385)::bitsignature;
SELECT repeat('f', 4097)::bitsignature;
SELECT length(repeat('f', 4096)::bitsignature(16384));
SELECT '1'::bitsignature(0);
SELECT '1'::bitsignature(16385);
SELECT '1'::bitsignature(1, 2);

-- Casts
SELECT (-1)::bigint::bitsignature = 'ffffffffffffffff', 18446744073709551615::bitsignature = (-1)::bitsignature,
	to_hex(1::bitsignature), to_hex(1.00::bitsignature), 'x8000000000000000'::bitsignature::bigint;
SELECT B'00101'::bitsignature, B'00101'::varbit::bitsignature(5), '00101'::bitsignature::bit(5),
	'00101'::bitsignature::varbit, '00101'::bitsignature::bytea,
	'\x0028'::bytea::bitsignature, '\x28'::bytea::bitsignature(5);
SELECT '\x2c'::bytea::bitsignature(5);
SELECT ''::bytea::bitsignature;
SELECT B''::bitsignature;
SELECT 1::bitsignature(32);
SELECT 'x01'::bitsignature::bigint;
SELECT 18446744073709551616::bitsignature;
SELECT (-1.0)::bitsignature;
SELECT 1.5::bitsignature;
SELECT 'NaN'::numeric::bitsignature;
SELECT bitsignature_send('00101'), varbit_send(B'00101');

-- Building and reading
SELECT bitsignature_from_hex('0110'), bitsignature_from_hex('0x28', 5), bitsignature_from_hex('a', 3),
	bitsignature_from_positions('{0,9,9}', 10), bitsignature_from_positions('{}', 3),
	bitsignature_positions('0110000001'), bitsignature_positions('00'), get_bit('01'::bitsignature, 1);
SELECT bitsignature_from_hex('2c', 5);
SELECT bitsignature_from_hex('2c', 9);
SELECT bitsignature_from_positions('{10}', 10);
SELECT bitsignature_from_positions('{-1}', 10);
SELECT bitsignature_from_positions('{1,NULL}', 10);
SELECT bitsignature_from_positions('{}', 0);
SELECT get_bit('01'::bitsignature, 2);

-- Every operator agrees with type bit, on empty, full and random strings
SELECT setseed(0.3);
CREATE TABLE strings AS
SELECT width, b, b::bitsignature AS s
FROM unnest('{1,7,8,63,64,65,166,256,576,1031,16384}'::int[]) width,
	unnest('{0,0.02,0.5,0.5,0.98,1}'::float8[]) density,
	LATERAL (SELECT string_agg(digit, '')::varbit AS b
			 FROM (SELECT (random() < density)::int::text FROM generate_series(1, width)) d(digit)) bits;
SELECT count(*), count(*) FILTER (WHERE
	(x.s | y.s)::varbit = x.b | y.b AND (x.s & y.s)::varbit = x.b & y.b AND
	(x.s # y.s)::varbit = x.b # y.b AND ~x.s = (~x.b)::bitsignature AND
	bit_count(x.s) = bit_count(x.b) AND x.s::text = x.b::text AND
	bitsignature_from_hex(to_hex(x.s), width) = x.s AND
	bitsignature_from_positions(bitsignature_positions(x.s), width) = x.s AND
	(x.s @> y.s) = (x.b & y.b = y.b) AND (x.s <@ y.s) = (x.b & y.b = x.b) AND
	(x.s && y.s) = (bit_count(x.b & y.b) > 0) AND
	x.s <~> y.s = bit_count(x.b # y.b) AND
	x.s <%> y.s = bit_count(x.b # y.b)::float8 / greatest(1, bit_count(x.b | y.b)))
FROM strings x JOIN strings y USING (width);
SELECT bool_and(bitsignature_cmp(x.s, y.s) = sign(varbitcmp(x.b, y.b))) FROM strings x, strings y;
SELECT bool_and(agree) FROM (
	SELECT bit_or(s)::varbit = bit_or(b) AND bit_and(s)::varbit = bit_and(b) AND
		bit_xor(s)::varbit = bit_xor(b) AS agree
	FROM strings WHERE bit_count(b) BETWEEN 1 AND width - 1 GROUP BY width) widths;
DROP TABLE strings;
SELECT bit_or(s) IS NULL FROM (VALUES (NULL::bitsignature)) v(s);
SELECT bitsignature_hash('0101') = bitsignature_hash('x5'), '0101'::bitsignature = 'x5',
	'0'::bitsignature = '00';

-- Radii are inclusive
SELECT jaccard_within('1111111100', '1111111011', 0.3), jaccard_within('1111111100', '1111111011', 0.29),
	hamming_within('0011', '0101', 2), hamming_within('0011', '0101', 1.9),
	'00'::bitsignature <%> '00', '01'::bitsignature <<~>> ('00', 1)::bitsignature_ball,
	'01'::bitsignature <<%>> ('00', NULL)::bitsignature_ball IS NULL;
SELECT hamming_within('0', '1', 'NaN');
SELECT '01'::bitsignature @> '011';
SELECT '01'::bitsignature | '011';
SELECT '01'::bitsignature <%> '011';

-- Superimposed coding; test_bitsignature.py holds the independent definition
SELECT bit_count(superimpose('{cat}', 64, 5)), superimpose('{cat}', 5, 5), superimpose('{}', 4, 2),
	superimpose('{cat,dog}', 64, 5) = superimpose('{dog}', 64, 5) | superimpose('{cat}', 64, 5);
SELECT part, superimpose_text('A multimedia Database; Größe, ΟΔΟΣ', 2048, 4) @> superimpose_text(part, 2048, 4)
FROM unnest('{media,DATA,"base; grö",GRÖ,οδος,da,medium,iad}'::text[]) part;
SELECT superimpose('{a,NULL}', 8, 1);
SELECT superimpose('{a}', 8, 9);
SELECT superimpose_text('a', 8, 0);
SELECT superimpose_text('a', 20000, 1);
SELECT signature_width(40, 0.001), signature_bits_per_term(0.001), signature_bits_per_term(0.25);
SELECT signature_width(0, 0.1);
SELECT signature_width(10, 1);
SELECT signature_width(5000, 0.01);
