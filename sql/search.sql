-- Scores, filters and the search scan.  test_queries.py compares hundreds of other forms with a scan.
\i sql/include/compare.psql
\i sql/include/outcome.psql
\i sql/include/plan.psql
\pset format unaligned
\pset tuples_only on
SET jit = off;
SET max_parallel_workers_per_gather = 0;

-- Similarities
SELECT cosine_similarity('[3,4]', '[4,3]'), cosine_similarity('[1,0]', '[-2,0]'), cosine_similarity('[1,2]', '[0,0]') IS NULL;
SELECT jaccard_similarity('11111', '11110') = 0.8::float8, jaccard_similarity('0000', '0000'), jaccard_similarity('1100', '0011');
SELECT pg_temp.outcome(query) FROM unnest(ARRAY[
	$$SELECT cosine_similarity('[1]', '[1,2]')$$, $$SELECT jaccard_similarity('1', '10')$$]) query;

-- The radius of a threshold.  1 - d >= 0.75 holds a little past a quarter, where 1 - d is rounded.
SELECT mmidx_score_radius('_d', 0, 2, '>=', 1, 0.75::float8) - 0.25, mmidx_score_radius('_d', 0, 2, '>', 1, 1),
	mmidx_score_radius('_d', 0, 2, '<', 1, 0), mmidx_score_radius('', 0, 64, '<', 7) < 7;
SELECT DISTINCT pg_temp.outcome(format('SELECT mmidx_score_radius(%s)', arguments)) FROM unnest(ARRAY[
	$$'_', 0, 2, '>', 1, 1$$, $$'?d', 0, 2, '>', 1$$, $$'_x', 0, 2, '>', 1, 1$$, $$'_d', 0, 2, '=', 1, 1$$,
	$$'_d', 0, 2, '>', 1$$, $$'', 0, 2, '>', 1, 1$$, $$'', 2, 0, '>', 1$$, $$repeat('Nd', 17), 0, 2, '>', 1$$]) arguments;

-- Row i lies at an angle of i / 10,000 from the query, so the ids are the order.
CREATE TABLE arc AS
SELECT i AS id, i % 100 AS tenant, (i - 1) / 2000 AS topic,
	ARRAY[cos(i / 1e4), sin(i / 1e4), 0, 0, 0, 0, 0, 0]::hbivec(8) AS v
FROM generate_series(1, 20000) i ORDER BY hashint4(i);
INSERT INTO arc VALUES (-1, 0, 0, '[0,0,0,0,0,0,0,0]'), (-2, 0, 0, NULL);
CREATE INDEX arc_cosine ON arc USING hbi (v hbivec_cosine_ops);
CREATE INDEX arc_ip ON arc USING hbi (v hbivec_ip_ops);
CREATE TEMP TABLE topics AS SELECT i AS topic, i % 3 AS kind FROM generate_series(0, 9) i;
ANALYZE arc, topics;

-- The first column of the rows, and how they were found
CREATE FUNCTION pg_temp.run(query text, OUT ids text, OUT how text) LANGUAGE plpgsql AS $$
DECLARE
	id int;
BEGIN
	query := replace(query, 'Q', $q$'[1,0,0,0,0,0,0,0]'$q$);
	FOR id IN EXECUTE query LOOP
		ids := concat_ws(' ', ids, id);
	END LOOP;
	SELECT string_agg(concat_ws(' ', node ->> 'Index Name', node ->> 'Course', 'fallbacks ' || (node ->> 'Fallbacks')), '; ')
	INTO how
	FROM jsonb_path_query(pg_temp.plan(query, 'ANALYZE'), 'strict $.** ? (exists (@."Node Type"))') node
	WHERE node ?| '{Index Name, Fallbacks}' AND node -> 'Actual Loops' <> '0';
END
$$;

-- NaN passes ">", and DESC puts NULL and NaN first.  cosine_similarity() makes NULL of NaN.
SELECT clauses, r.* FROM unnest(ARRAY[
	'WHERE 1 - (v <=> Q) > 0.99999994 ORDER BY id + 0',
	'WHERE cosine_similarity(v, Q) > 0.99999994 ORDER BY id + 0',
	'WHERE 1 - (v <=> Q) > 0.99999994 ORDER BY v <=> Q LIMIT 10',
	'WHERE inner_product(v, Q) >= 1 ORDER BY id + 0',
	'ORDER BY 1 - (v <=> Q) DESC LIMIT 4',
	'ORDER BY 1 - (v <=> Q) DESC NULLS LAST LIMIT 4',
	'ORDER BY cosine_similarity(v, Q) DESC, id DESC LIMIT 4',
	'ORDER BY cosine_similarity(v, Q) DESC NULLS LAST LIMIT 4',
	'ORDER BY v <=> Q NULLS FIRST LIMIT 4',
	'ORDER BY cosine_distance(Q, v) LIMIT 2 OFFSET 2',
	'ORDER BY round((v <=> Q)::numeric, 5), id DESC LIMIT 4',
	'ORDER BY (v <=> Q) * (SELECT -1) LIMIT 2',
	'ORDER BY v <=> Q DESC LIMIT 3']) clauses, pg_temp.run('SELECT id FROM arc ' || clauses) r;

-- Filters: weak, strong, and one that keeps the far rows.  Then each with a btree.
SET plan_cache_mode = force_generic_plan;
PREPARE of_tenants(int) AS SELECT id FROM arc WHERE tenant >= $1 ORDER BY v <=> '[1,0,0,0,0,0,0,0]' LIMIT 3;
PREPARE of_topics(int) AS SELECT id FROM arc WHERE topic >= $1 ORDER BY v <=> '[1,0,0,0,0,0,0,0]' LIMIT 3;
CREATE TEMP VIEW filters AS
SELECT call, r.* FROM unnest('{of_tenants(5), of_tenants(100), of_topics(5)}'::text[]) call, pg_temp.run('EXECUTE ' || call) r;
TABLE filters;
CREATE INDEX arc_tenant ON arc (tenant);
CREATE INDEX arc_topic ON arc (topic);
TABLE filters;
SET mmidx.enable_search_scan = off;
DISCARD PLANS;
TABLE filters;
RESET mmidx.enable_search_scan;
RESET plan_cache_mode;
DROP VIEW filters;
DROP INDEX arc_tenant, arc_topic;

-- A join as the filter
SELECT condition, r.* FROM unnest('{topic + kind >= 0, topic + kind >= 9}'::text[]) condition,
	pg_temp.run(format('SELECT id FROM arc JOIN (SELECT * FROM topics WHERE %s) t USING (topic) ORDER BY v <=> Q LIMIT 3', condition)) r;

-- A join that keeps nothing is found out before the index is read.  The rows that it is tried on give no output.
SELECT jsonb_path_query_array(pg_temp.plan($$SELECT id FROM arc JOIN topics t USING (topic) WHERE t.topic + kind >= 99
	ORDER BY v <=> '[1,0,0,0,0,0,0,0]' LIMIT 3$$, 'ANALYZE'), 'strict $.** ? (@."Rows Probed" > 0)."Rows Walked"');
CREATE FUNCTION pg_temp.only_near(id int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS $$ BEGIN ASSERT id < 100; RETURN id; END $$;
SELECT * FROM pg_temp.run('SELECT pg_temp.only_near(id) FROM arc JOIN topics t USING (topic) WHERE t.topic + kind >= 0
	ORDER BY v <=> Q LIMIT 3');

-- Nor is it tried where a one-time filter forbids it.
PREPARE guarded(int) AS SELECT id FROM arc JOIN topics t USING (topic)
	WHERE $1 <> 0 AND (id + kind) / $1 >= 0 ORDER BY v <=> '[1,0,0,0,0,0,0,0]' LIMIT 3;
SET plan_cache_mode = force_generic_plan;
SELECT call, r.* FROM unnest('{guarded(0), guarded(1)}'::text[]) call, pg_temp.run('EXECUTE ' || call) r;
RESET plan_cache_mode;

-- A trial whose LIMIT is an output column, or changes between rescans
SELECT k, count(*), min(id) FROM (VALUES (2), (30)) v(k), LATERAL (
	SELECT k AS copy, id FROM arc JOIN topics t USING (topic) WHERE t.topic + kind >= 9
	ORDER BY v <=> '[1,0,0,0,0,0,0,0]' LIMIT k) s GROUP BY k ORDER BY k;
SELECT k, (SELECT count(id) FROM (SELECT OFFSET 0) one LEFT JOIN (
	SELECT id FROM arc JOIN topics t USING (topic) WHERE t.topic + kind >= 9
	ORDER BY v <=> '[1,0,0,0,0,0,0,0]' LIMIT k) s ON true) FROM (VALUES (2), (10)) v(k);

-- A work table can be read only once, and a hashed subplan must follow its parameter.
WITH RECURSIVE r(id, n) AS (SELECT 9000, 0 UNION ALL (
	SELECT arc.id, n + 1 FROM r JOIN arc ON abs(arc.id - r.id) < 3 AND arc.id <> r.id WHERE n < 3
	ORDER BY v <=> '[1,0,0,0,0,0,0,0]' LIMIT 1))
SELECT array_agg(id) FROM r;
SELECT u, array_agg(id) FILTER (WHERE chosen) FROM generate_series(1, 3) u, LATERAL (
	SELECT id, id IN (SELECT topic FROM topics WHERE topic = u) AS chosen FROM arc
	ORDER BY v <=> '[1,0,0,0,0,0,0,0]', 2 LIMIT 3) s GROUP BY u ORDER BY u;

-- A volatile filter sees each row once, though the search changes course.
CREATE TEMP SEQUENCE calls;
CREATE FUNCTION pg_temp.counted(id int) RETURNS bool LANGUAGE plpgsql
AS $$ BEGIN PERFORM nextval('calls'); RETURN id > 19990; END $$;
SET enable_seqscan = off;
SELECT * FROM pg_temp.run('SELECT id FROM arc WHERE pg_temp.counted(id) ORDER BY v <=> Q LIMIT 3');
SELECT currval('calls') / 2.0 = count(*) FROM arc;

-- A cursor goes on past a change of course, backwards too, and knows its row.
BEGIN;
DECLARE every SCROLL CURSOR FOR SELECT id FROM arc WHERE tenant <> 2 ORDER BY v <=> '[1,0,0,0,0,0,0,0]', id;
FETCH 2 FROM every;
MOVE 19796 IN every;
FETCH 5 FROM every;
FETCH ABSOLUTE 2 FROM every;
DECLARE locking CURSOR FOR SELECT id FROM arc WHERE tenant <> 1 ORDER BY 1 - (v <=> '[1,0,0,0,0,0,0,0]') DESC NULLS LAST FOR UPDATE;
FETCH 2 FROM locking;
UPDATE arc SET tenant = 1 WHERE CURRENT OF locking RETURNING id;
DECLARE plain NO SCROLL CURSOR FOR SELECT id FROM arc WHERE tenant <> 1 ORDER BY v <=> '[1,0,0,0,0,0,0,0]';
FETCH 2 FROM plain;
DELETE FROM arc WHERE CURRENT OF plain RETURNING id;
ROLLBACK;
RESET enable_seqscan;

-- More rows tie than a bounded sort keeps.
PREPARE tied(int) AS SELECT count(*) FROM (
	SELECT FROM arc WHERE tenant = $1 ORDER BY floor(v <=> '[1,0,0,0,0,0,0,0]') FETCH FIRST 2 ROWS WITH TIES) s;
SET plan_cache_mode = force_generic_plan;
SELECT * FROM pg_temp.run('EXECUTE tied(7)');
RESET plan_cache_mode;

-- What EXPLAIN says of a search
SELECT key, value FROM jsonb_each(pg_temp.plan($$SELECT id FROM arc WHERE tenant <> 3 AND v <=> '[1,0,0,0,0,0,0,0]' < 0.5
	ORDER BY -(v <=> '[1,0,0,0,0,0,0,0]') DESC NULLS LAST, id LIMIT 3$$) #> '{Plans,0}')
WHERE key IN ('Custom Plan Provider', 'Index Name', 'Index Cond', 'Order By', 'Sort Key') ORDER BY key COLLATE "C";

DROP TABLE arc;
