-- Vectors as drivers and JSON documents bring them, and the hints for those that are refused.
\i sql/include/outcome.psql
\pset format unaligned
\pset tuples_only on
\pset null NULL
\set SHOW_CONTEXT never

-- node-postgres, postgres.js and lists of NumPy 2's scalars
SELECT input::hbivec FROM unnest(ARRAY[
	'{"1","2.5"}', '{"-1e-7"}', '["0.1", "0.2"]', '{1,"2"}', '0.1,0.2', ' -1e-7 , 2,3 ', '1,2',
	'[np.float32(1), np.float32(2.5)]', '[np.float64(-1e-05),np.float16(0.5)]',
	'[np.int64(-3), np.uint8(255), 4]']) input;

SELECT input, pg_temp.outcome(format('SELECT %L::hbivec', input)) FROM unnest(ARRAY[
	'{"1}', '{""}', '{"1,2"}', '{"1""2"}', '{"NaN"}', '{"1",NULL}',
	'1', '1 2', '1,', '1,2]', '1 2,3', '1,2 3', '1,NaN', 'a,b',
	'[np.float32(1]', '[np.float32()]', '[np.float32(nan)]', '[np.str_(1)]', '[np.float32']) input;

SELECT pg_temp.outcome(format('SELECT hbivec_dims(%L)', repeat('1,', dims - 1) || '1'))
FROM unnest('{16000,16001}'::int[]) dims;

-- Hints
SELECT v::hbivec FROM lower('{"0":0.1,"1":0.2}') v;
SELECT v::hbivec FROM lower('[1,null]') v;
SELECT v::hbivec FROM lower('\x0000803f') v;
SELECT v::hbivec FROM lower('[[1,2]]') v;
SELECT v::hbivec FROM lower('array([0.1, 0.2], dtype=float32)') v;
SELECT v::hbivec FROM lower('tensor([0.1000, 0.2000])') v;

-- The cast from jsonb
SELECT input, pg_temp.outcome(format('SELECT %L::jsonb::hbivec', input)) FROM unnest(ARRAY[
	'[0.1, -2, 3e-2]', '[1e-50]', '[3.4028235e38]', 'null',
	'[]', '[1e39]', '[1e400]', '[1, "2"]', '[true]', '[{}]', '1', 'true']) input;
SELECT '"[1,2]"'::jsonb::hbivec;
SELECT '{"0": 1, "1": 2}'::jsonb::hbivec;
SELECT '{"embedding": [1, 2]}'::jsonb::hbivec;
SELECT '[1, null]'::jsonb::hbivec;
SELECT '[[1, 2]]'::jsonb::hbivec(2);
SELECT '[1, 2]'::jsonb::hbivec(3);
SELECT pg_temp.outcome(format('SELECT hbivec_dims(%L::jsonb::hbivec)', to_json(array_fill(1, ARRAY[dims]))))
FROM unnest('{16000,16001}'::int[]) dims;

-- A number just above a halfway point is rounded once, and so upwards.
SELECT '[16777217.0000000001]'::jsonb::hbivec::real[] = '{16777218}';

CREATE TEMP TABLE embeddings (v hbivec(2));
INSERT INTO embeddings SELECT document->'embedding'
FROM unnest(ARRAY['{"embedding": [1, 2]}', '{"embedding": null}', '{}']::jsonb[]) document RETURNING v;

-- The signs of a vector
SELECT binary_quantize('[1, -1, 0, -0, 1e-45, -1e-45, 3e38, 2, -2, 0.5]');
SELECT length(s), bit_count(s) FROM binary_quantize(array_fill(1, '{16000}')::hbivec) s;
