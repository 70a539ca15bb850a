-- Arithmetic, slices and aggregates of hbivec.
\i sql/include/outcome.psql
\pset format unaligned
\pset tuples_only on
\pset null NULL

SELECT e, pg_temp.outcome(format($$SELECT %s FROM CAST('[1,2,3]' AS hbivec) v$$, e)) FROM unnest(ARRAY[
	$$v + '[4,5,6]'$$, $$v - '[4,4,4]'$$, $$v * '[2,0,-1]'$$, 'v * 2', '0.5 * v', $$v || '[4]'$$,
	$$v + '[1]'$$, $$v * '[1,1,2e38]'$$, 'v * 1e-60', 'v * 1e300', $$v * 'NaN'::float8$$,
	$$v || array_fill(0, '{15998}')::hbivec$$, $$hbivec_dims(v || array_fill(0, '{15997}')::hbivec)$$,
	'subvector(v, 2, 2)', 'subvector(v, 3, 9)', 'subvector(v, -1, 3)', 'subvector(v, 2, 2147483647)',
	'subvector(v, 4, 1)', 'subvector(v, 1, 0)', 'subvector(v, -2147483648, -2147483648)']) e;

SELECT pg_temp.outcome(format('SELECT %s(v) FROM unnest(%L::hbivec[]) v', aggregate, vectors))
FROM unnest(ARRAY['{"[1,2]",NULL,"[2,6]"}', '{}', '{NULL}', '{"[3e38]","[3e38]"}', '{"[1]","[1,2]"}']) vectors,
	unnest('{sum,avg}'::text[]) aggregate;
SELECT sum(ARRAY[i]::hbivec) OVER (ORDER BY i) FROM generate_series(1, 3) i;

-- The support functions, called by hand
SELECT hbivec_accumulate(state, '[1]'), hbivec_combine(state, state), hbivec_combine('{0}', state), state
FROM (SELECT ARRAY[2, i]::float8[] FROM generate_series(5, 5) i OFFSET 0) s(state);
SELECT pg_temp.outcome(format('SELECT hbivec_avg_final(%L)', state)) FROM unnest(ARRAY['{}', '{1,NULL}', '{0,1}']) state;

-- Partial aggregates
CREATE TABLE addends AS SELECT ARRAY[i, 1]::hbivec v FROM generate_series(1, 5000) i;
SET parallel_setup_cost = 0;
SET min_parallel_table_scan_size = 0;
SET max_parallel_workers_per_gather = 1;
EXPLAIN (COSTS OFF) SELECT sum(v), avg(v) FROM addends;
SELECT sum(v), avg(v) FROM addends;
DROP TABLE addends;
