-- Row estimates against true counts.  ANALYZE reads all of a table this small
-- and draws its sample from a fixed seed, so they are the same in every run.
\i sql/include/plan.psql
\i sql/include/every_type.psql
\pset format unaligned
\pset tuples_only on
SET jit = off;

CREATE FUNCTION pg_temp.estimate(source text) RETURNS numeric LANGUAGE sql
RETURN (pg_temp.plan('SELECT FROM ' || source) -> 'Plan Rows')::numeric;

-- The true count, and the estimate too if it is off by more than a factor.  Under ten counts as ten.
CREATE FUNCTION pg_temp.judge(source text, factor numeric DEFAULT 2.5) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	estimate numeric := pg_temp.estimate(source);
	truth numeric;
BEGIN
	EXECUTE 'SELECT count(*) FROM ' || source INTO truth;
	RETURN truth || CASE WHEN greatest(estimate, 10) / greatest(truth, 10) BETWEEN 1 / factor AND factor
		THEN '' ELSE ' BUT ESTIMATED ' || estimate END;
END
$$;

-- Every distance, from radii that hold a few rows to one that holds most
CREATE TEMP TABLE metrics (col text, op text, within text);
INSERT INTO metrics VALUES ('v', '<->', 'l2_within'), ('v', '<+>', 'l1_within'), ('v', '<=>', 'cosine_within'),
	('v', '<#>', NULL), ('sig', '<~>', 'hamming_within'), ('sig', '<%>', 'jaccard_within'),
	('color', '<->', 'color_within'), ('hist', '<->', 'hist_within');
CREATE FUNCTION pg_temp.center(col text) RETURNS text LANGUAGE sql
RETURN (SELECT quote_literal(to_jsonb(t) ->> col) FROM things t WHERE id = 1);
CREATE FUNCTION pg_temp.radius(col text, op text, rank int, OUT radius numeric) LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('SELECT %I %s %s FROM things ORDER BY 1 OFFSET %s LIMIT 1', col, op, pg_temp.center(col), rank - 1)
	INTO radius;
	radius := radius + 1e-9;
END
$$;
SELECT col, op, string_agg(pg_temp.judge(format('things WHERE %I %s %s <= %s',
	col, op, pg_temp.center(col), pg_temp.radius(col, op, rank))), ', ' ORDER BY rank)
FROM metrics, unnest('{2,100,700,3500}'::int[]) rank GROUP BY 1, 2 ORDER BY 1, 2;

-- Each spelling gets the same estimate.
SELECT col, op, count(DISTINCT pg_temp.estimate('things WHERE ' || format(spelling, col, op, pg_temp.center(col), radius, within, type)))
FROM metrics, pg_temp.radius(col, op, 300),
	LATERAL (SELECT atttypid::regtype FROM pg_attribute WHERE attrelid = 'things'::regclass AND attname = col) a(type),
	unnest(ARRAY['%1$s %2$s %3$s <= %4$s', '%4$s > %3$s %2$s %1$s', 'NOT %1$s %2$s %3$s > %4$s',
		'%5$s(%1$s, %3$s, %4$s)', '%5$s(%3$s, %1$s, %4$s)', '%1$s <%2$s> ROW(%3$s, %4$s)::%6$s_ball',
		'%5$s(%1$s, ROW(%3$s, %4$s)::%6$s_ball)']) spelling
WHERE within IS NOT NULL GROUP BY 1, 2 ORDER BY 1, 2;

-- Other comparisons, and combinations
SELECT condition, pg_temp.judge('things WHERE ' || replace(condition, 'Q', $$'(99,99,99)'$$), 1.6) FROM unnest(ARRAY[
	'color <-> Q > 170', '40 <= color <-> Q', 'color <-> Q BETWEEN 60 AND 120', 'color_distance(color, Q) < 60::real',
	'color <-> Q <= 60 OR id <= 50', $$color <-> Q <= 60 OR v <-> '[0.5,0.5,0.5,0.5]' < 0.3$$,
	'color <-> Q <= 120 AND id <= 500', 'color <-> Q <= -1', $$color <-> Q <= 'Infinity'$$, $$color <-> Q <= 'NaN'$$,
	'color <<->> ROW(Q, NULL)::rgbavg_ball', 'color <-> (SELECT color FROM things WHERE id = 2) <= 60',
	$$inner_product(v, '[1,1,1,1]') > 2.5$$]) condition;

-- "<" and "<=" differ where distances are whole numbers.
SELECT pg_temp.estimate('things WHERE sig <~> 0::bigint::bitsignature < 15') = pg_temp.estimate('things WHERE sig <~> 0::bigint::bitsignature <= 14'),
	pg_temp.estimate('things WHERE sig <~> 0::bigint::bitsignature < 15') < pg_temp.estimate('things WHERE sig <~> 0::bigint::bitsignature <= 15');

-- Containment, overlap and layouts
SELECT condition, pg_temp.judge('things WHERE ' || condition) FROM unnest(ARRAY[
	$$sig @> 'x0000000000000000'$$, $$sig @> 'x8000000000000001'$$, $$'x0000000700000000' <@ sig$$, $$sig @> 'x00000000000fffff'$$,
	$$sig <@ 'xfffffffffffffff0'$$, $$'x0ffffffffffffff0' @> sig$$, $$sig <@ 'x00000000ffffffff'$$,
	$$sig && 'x0000000000000001'$$, $$'x00000000000000ff' && sig$$, $$sig && 'x0000000000000000'$$,
	$$bitsignature_contains(sig, 'x8000000000000001')$$,
	$$scene @> '(a < b, )'$$, $$scene @>~ '(a = b, )'$$, $$scene @>= '(a = b, )'$$, $$scene @> '(a < a < a, )'$$,
	$$'(b < c, c < b)' <@ scene$$, $$'(g = h, g = h)' =<@ scene$$, $$'(a, a)' ~<@ scene$$, $$scene @> '(zebra, )'$$,
	$$scene <@ '(a < b < c, c < b < a)'$$, $$layout_matches(scene, '(a < b, )', 2)$$,
	$$layout_matches(scene, '(a < b, )', (SELECT 1))$$]) condition;

-- Joins
CREATE TEMP TABLE few AS
SELECT *, (20 + id % 3 * 20) AS whole, (20 + id / 2.0) AS exact, sig & (1::bigint << id % 60) * 15 AS part
FROM (SELECT id, v, sig::bigint AS sig, color, hist, scene FROM things WHERE id <= 60) t;
ALTER TABLE few ALTER sig TYPE bitsignature USING sig::bitsignature, ALTER part TYPE bitsignature USING part::bitsignature;
CREATE TEMP TABLE half AS SELECT * FROM things WHERE id <= 600;
ANALYZE few, half;
SELECT source, pg_temp.judge(source) FROM unnest(ARRAY[
	'few a JOIN things b ON a.v <-> b.v <= 0.3', 'few a JOIN things b ON l1_within(a.v, b.v, 0.3)',
	'few a JOIN things b ON a.sig <~> b.sig < 20', 'few a JOIN half b ON hist_within(a.hist, b.hist, 0.3)',
	'few a JOIN things b ON a.color <-> b.color <= a.whole', 'few a JOIN things b ON color_within(b.color, a.color, a.exact)',
	'few a JOIN things b ON b.sig @> a.part', 'few a JOIN things b ON a.part && b.sig',
	'few a JOIN things b ON a.scene <@ b.scene', 'few a JOIN things b ON a.scene @>= b.scene',
	'few a LEFT JOIN things b ON a.color <-> b.color <= 20',
	'few a JOIN things b ON a.color <-> b.color <= 20 OR a.v <-> b.v <= 0.2',
	'half a JOIN half b ON a.color <-> b.color <= 0', 'half a JOIN half b ON a.color <-> b.color <= 30',
	'half a JOIN half b ON a.sig @> b.sig', 'half a JOIN half b ON a.scene @> b.scene',
	'things a WHERE EXISTS (SELECT FROM few b WHERE a.color <-> b.color <= 20)',
	'things a WHERE EXISTS (SELECT FROM few b WHERE color_within(a.color, b.color, 20))',
	'half a WHERE NOT EXISTS (SELECT FROM few b WHERE a.color <-> b.color <= 40)',
	'few a, LATERAL (SELECT FROM things b WHERE a.color <-> b.color <= 30 OFFSET 0) s']) source;

-- The inner side of a nested loop, and the share of a parallel worker
CREATE INDEX things_v ON things USING gist (v);
SELECT plan #>> '{Plans,1,Relation Name}', (plan #> '{Plans,1,Plan Rows}')::numeric BETWEEN 10 AND 60
FROM pg_temp.plan('SELECT FROM few a JOIN things b ON a.v <-> b.v <= 0.2') plan;
DROP INDEX things_v;
BEGIN;
SET LOCAL parallel_setup_cost = 0;
SET LOCAL parallel_tuple_cost = 0;
SET LOCAL min_parallel_table_scan_size = 0;
SELECT plan ->> 'Node Type', (plan #> '{Plans,0,Plan Rows}')::numeric / (plan -> 'Plan Rows')::numeric BETWEEN 0.3 AND 0.6
FROM pg_temp.plan($$SELECT FROM things WHERE color <-> '(99,99,99)' <= 60$$) plan;
COMMIT;

-- Partitions, a subquery, a domain, an indexed expression and CREATE STATISTICS
CREATE DOMAIN pg_temp.paint AS rgbavg;
CREATE TEMP TABLE parts (id int, color pg_temp.paint) PARTITION BY RANGE (id);
CREATE TEMP TABLE part0 PARTITION OF parts FOR VALUES FROM (0) TO (3000);
CREATE TEMP TABLE part1 PARTITION OF parts DEFAULT;
INSERT INTO parts SELECT id, color FROM things;
CREATE INDEX ON half USING gist (l2_normalize(v));
CREATE STATISTICS pg_temp.doubled ON (v * 2) FROM half;
ANALYZE parts, half;
SELECT source, pg_temp.judge(source, 2) FROM unnest(ARRAY[
	$$parts WHERE color <-> '(99,99,99)' <= 60$$, $$parts WHERE color <-> '(99,99,99)' <= 60 AND id < 2000$$,
	$$parts JOIN things USING (id) WHERE parts.color <-> '(99,99,99)' <= 60$$,
	$$parts a JOIN few b ON a.color <-> b.color <= 30$$,
	$$(SELECT color FROM things LIMIT 5000) s WHERE color <-> '(99,99,99)' <= 60$$,
	$$half WHERE l2_normalize(v) <-> '[0.5,0.5,0.5,0.5]' <= 0.3$$, $$half WHERE v * 2 <-> '[1,1,1,1]' <= 0.8$$]) source;

-- Wide values, which the standard statistics leave out; values of other lengths are no error.
CREATE TEMP TABLE wide AS SELECT id, v || array_fill(0, '{2996}')::hbivec AS v FROM half;
ALTER TABLE wide ALTER v SET STORAGE external;
INSERT INTO wide SELECT id, v FROM few;
ANALYZE wide;
DELETE FROM wide WHERE hbivec_dims(v) = 4;
SELECT pg_temp.judge($$wide WHERE v <-> (array_fill(0.5, '{4}') || array_fill(0.0, '{2996}'))::hbivec <= 0.5$$);
SELECT pg_temp.estimate($$wide WHERE v <-> '[1]' <= 1$$), pg_temp.estimate('wide a, wide b WHERE a.v <-> b.v <= 1') > 0,
	pg_temp.estimate($$things WHERE sig @> '1'$$) > 0, pg_temp.estimate($$things WHERE sig <~> '1' <= 1$$);

-- The sample is bounded in bytes, and follows the statistics target.
CREATE TEMP VIEW sample_size AS
SELECT octet_length(v::text) / 2 / 10240 AS tens_of_kb
FROM pg_statistic, unnest(ARRAY[stakind1, stakind2, stakind3, stakind4, stakind5],
	ARRAY[stavalues1::text, stavalues2::text, stavalues3::text, stavalues4::text, stavalues5::text]) s(kind, v)
WHERE starelid = 'wide'::regclass AND kind > 10000;
ANALYZE wide;
TABLE sample_size;
ALTER TABLE wide ALTER v SET STATISTICS 10;
ANALYZE wide;
TABLE sample_size;

-- New statistics take effect at once, and the old ones are freed.
SELECT pg_temp.estimate($$half WHERE color <-> '(0,0,0)' <= 0$$);
SELECT count(*) AS contexts FROM pg_backend_memory_contexts WHERE name = 'mmidx sample' \gset
BEGIN;
UPDATE half SET color = '(0,0,0)';
ANALYZE half;
SELECT pg_temp.estimate($$half WHERE color <-> '(0,0,0)' <= 0$$);
ROLLBACK;
SELECT pg_temp.estimate($$half WHERE color <-> '(0,0,0)' <= 0$$);
SELECT count(*) BETWEEN 1 AND :contexts FROM pg_backend_memory_contexts WHERE name = 'mmidx sample';

-- Columns of NULLs, of one row, and without statistics
CREATE TEMP TABLE nulls AS SELECT * FROM things WHERE id > 4000;
CREATE TEMP TABLE one AS SELECT * FROM things WHERE id = 1;
CREATE TEMP TABLE unseen AS SELECT * FROM things;
ANALYZE nulls, one, unseen (id);
SELECT tab, pg_temp.estimate(tab || $$ WHERE color <-> '(0,0,0)' <= 500$$), pg_temp.estimate(tab || $$ WHERE scene @> '(a, a)'$$),
	pg_temp.estimate(format('%I a, %1$I b WHERE a.sig && b.sig', tab)), pg_temp.estimate(format('%I a, %1$I b WHERE a.hist <-> b.hist < 2', tab))
FROM unnest('{nulls,one,unseen}'::text[]) tab;

-- The sample serves only a user who may read the whole column.  Others get a thousandth of the rows.
CREATE ROLE regress_estimates;
CREATE TEMP VIEW seen AS
SELECT pg_temp.estimate($$things WHERE color <-> '(0,0,0)' <= 500$$) radius,
	pg_temp.estimate($$things WHERE sig @> 'x0000000000000000'$$) containment,
	pg_temp.estimate($$(SELECT 1) s JOIN things a ON true JOIN things b ON color_within(a.color, b.color, 500)$$) pairs;
GRANT SELECT ON seen TO regress_estimates;
GRANT SELECT (color, sig) ON things TO regress_estimates;
SET ROLE regress_estimates;
TABLE seen;
RESET ROLE;
ALTER TABLE things ENABLE ROW LEVEL SECURITY;
CREATE POLICY some_rows ON things USING (id > 0);
SET ROLE regress_estimates;
TABLE seen;
RESET ROLE;
TABLE seen;
ALTER TABLE things DISABLE ROW LEVEL SECURITY;
CREATE TEMP VIEW barrier WITH (security_barrier) AS SELECT color FROM things WHERE id > 0;
SELECT pg_temp.estimate($$barrier WHERE color <-> '(0,0,0)' <= 500$$);

SET client_min_messages = warning;
DROP TABLE things CASCADE;
DROP OWNED BY regress_estimates;
DROP ROLE regress_estimates;
