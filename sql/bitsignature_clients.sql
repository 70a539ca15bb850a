-- Fingerprints and hashes as other programs write them, and the hints for those that are refused.
\i sql/include/outcome.psql
\pset format unaligned
\pset tuples_only on
\set SHOW_CONTEXT never

-- In FPS, the first byte has bits 0 to 7, from its low end.
SELECT hex, bitsignature_positions(bitsignature_from_fps(hex))
FROM unnest(ARRAY['0100', '8000', '0001', '2000', 'C218', E' 0100\r\n']) hex;

-- MACCS keys have 166 bits.
SELECT length(s), bitsignature_positions(s), to_fps(s)
FROM bitsignature_from_fps('000000000000000000000000000000000000000021', 166) s;

-- PostgreSQL's get_bit() numbers the bits of a bytea as FPS does.
SELECT count(*), bool_and(to_fps(s) = encode(bytes, 'hex') AND bitsignature_positions(s) =
	ARRAY(SELECT place FROM generate_series(0, 255) place WHERE get_bit(bytes, place) = 1))
FROM generate_series(1, 100) n, sha256(int4send(n)) bytes, bitsignature_from_fps(encode(bytes, 'hex')) s;

SELECT count(*), bool_and(bitsignature_from_fps(to_fps(s), width) = s)
FROM unnest('{1,7,8,9,166,881,16383,16384}'::int[]) width,
	bitsignature_from_positions(ARRAY[0, width / 3, width - 1], width) s;

SELECT e, pg_temp.outcome('SELECT bitsignature_from_fps(' || e || ')') FROM unnest(ARRAY[
	$$''$$, $$'010'$$, $$'01g0'$$, $$E'0100\tCHEMBL25'$$, $$'#FPS1'$$, $$repeat('00', 2049)$$,
	$$'0100', 8$$, $$'0100', 17$$, $$'0100', 0$$, $$'0100', -1$$, $$'0100', 2147483647$$,
	$$'ff01', 9$$, $$'ff02', 9$$]) e;
SELECT bitsignature_from_fps('40', 6);
SELECT bitsignature_from_hex('000000000000000000000000000000000000000021', 166);

-- Decimal digits in a string stay hexadecimal.  Sixteen make a hash, and draw no remark.
SELECT '1234567890123456'::bitsignature(64)::bigint = x'1234567890123456'::bigint;
SELECT length('x7408709580738501915'::bitsignature), length('7408709580738501a15'::bitsignature),
	length('1010101010101010101'::bitsignature), length(bitsignature_in('7408709580738501915', 0, 76));

-- More are remarked on, or refused with a hint.
SELECT length(hash::bitsignature) FROM lower('7408709580738501915') hash;
SET client_min_messages = warning;
SELECT hash::bitsignature(64) FROM lower('7408709580738501915') hash;
SELECT bitsignature_in('18446744073709551615', 0, 64);
SELECT 1::bitsignature <~> '74087095807385019';
SELECT hash::bitsignature FROM lower('-7408709580738501915') hash;
SELECT 'xf373714acfcf4d0' <~> 1::bitsignature;
RESET client_min_messages;

-- What the hint advises
SELECT to_hex('18446744073709551615'::numeric::bitsignature), to_hex('-2'::bigint::bitsignature);
