-- Text forms
SELECT form, form::rgbavg FROM unnest(ARRAY[
	'(124,168,25)', '124, 168, 25', ' ( 124 168 25 ) ', '#7CA819', '#7ca819', '#fa0',
	'rgb(124 168 25)', 'RGB(124, 168, 25)', 'rgb(100% 50% 0%)', '(0.5,1e2,255)', '(-0,0,+0)']) form;

-- Bad input, with its SQLSTATE
\i sql/include/outcome.psql
\pset format unaligned
SELECT form, pg_temp.outcome(format('SELECT %L::rgbavg', form)) FROM unnest(ARRAY[
	'', 'red', '(1,2)', '(1,2,3,4)', '(1,2,3', '1,2,3)', '1,5 2', '1 2,3', '1 2-3', '(1,,3)',
	'(1%,2,3)', '#', '#12', '#1234', '#12345g', '#11223344', '#fa0 x', 'rgba(1,2,3,1)',
	'(256,0,0)', '(0,-0.1,0)', '(0,0,255.1)', 'rgb(101% 0 0)', '(NaN,0,0)', 'nan,0,0',
	'(0,Infinity,0)', '(0,0,1e40)']) form;
SELECT expression, pg_temp.outcome('SELECT ' || expression) FROM unnest(ARRAY[
	$$rgbavg(0, 0, 256)$$, $$rgbavg('NaN', 0, 0)$$, $$rgbavg(0, 1e300, 0)$$,
	$$'{1,2}'::real[]::rgbavg$$, $$'{}'::real[]::rgbavg$$, $$'{{1,2,3}}'::real[]::rgbavg$$,
	$$'{1,NULL,3}'::real[]::rgbavg$$, $$'{1,2,NaN}'::real[]::rgbavg$$,
	$$color_within('#000', '#fff', 'NaN')$$, $$rgbavg_avg('{1}')$$]) expression;
\pset format aligned
SELECT 'teal'::rgbavg;

-- Text round-trips exactly, whatever extra_float_digits says
SET extra_float_digits = -3;
SELECT setseed(0.1);
SELECT count(*) FILTER (WHERE c::text::rgbavg = c AND c::real[]::rgbavg = c) AS exact
FROM (SELECT rgbavg(random() * 255, random() ^ 30, random()) FROM generate_series(1, 1000)) t(c);
RESET extra_float_digits;
SELECT rgbavg_send('(1,0.5,255)');

-- Building and reading
SELECT red(c), green(c), blue(c), to_hex(c), c::real[] FROM rgbavg(0.49, 127.5, 254.6) c;
SELECT ARRAY[1, 2, 3]::rgbavg AS ints, ARRAY[1.5, 2, 3]::rgbavg AS numerics,
	'{1,2,3}'::float8[]::rgbavg AS doubles, '[5:7]={1,2,3}'::real[]::rgbavg AS shifted;

-- Order and hashing
SELECT c FROM unnest('{#010000,#000100,#000001,#000000}'::rgbavg[]) c ORDER BY c;
SELECT '(-0,0,0)'::rgbavg = '#000' AS equal, rgbavg_hash('(-0,0,0)') = rgbavg_hash('#000') AS hash,
	rgbavg_hash_extended('#123', 0)::bit(32) = rgbavg_hash('#123')::bit(32) AS seed_zero;

-- The average skips NULLs, and gives the same in parallel
SELECT avg(c) FROM unnest('{#000,#fff,NULL,"(0,0,255)"}'::rgbavg[]) c;
SELECT avg(c) IS NULL AS empty FROM unnest('{NULL}'::rgbavg[]) c;
CREATE TABLE shades AS SELECT rgbavg(i % 256, 255, i % 2) AS c FROM generate_series(1, 25600) i;
BEGIN;
SET LOCAL parallel_setup_cost = 0;
SET LOCAL min_parallel_table_scan_size = 0;
SET LOCAL max_parallel_workers_per_gather = 2;
EXPLAIN (COSTS OFF) SELECT avg(c) FROM shades;
SELECT avg(c) FROM shades;
COMMIT;
DROP TABLE shades;

-- Distance; the paper gives 441.67296 for the diagonal
SELECT '(1,2,3)'::rgbavg <-> '(3,5,9)' AS seven,
	round(('#000'::rgbavg <-> '#fff')::numeric, 5) AS diagonal;
SELECT radius, color_within('(1,2,3)', '(3,5,9)', radius),
	'(1,2,3)'::rgbavg <<->> ROW('(3,5,9)', radius)::rgbavg_ball AS in_ball
FROM unnest('{-1,0,6.999999999,7,Infinity,NULL}'::float8[]) radius;
