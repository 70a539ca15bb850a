# A search scan under row locks: a changed row must pass the quals again, and SKIP LOCKED
# may need more rows than the LIMIT led the scan to keep.

setup
{
	CREATE TABLE jobs AS SELECT i AS id, 0 AS state, ARRAY[i, 0]::hbivec(2) AS v FROM generate_series(1, 5000) i;
	CREATE INDEX jobs_v ON jobs USING hbi (v);
	ANALYZE jobs;
	CREATE FUNCTION course(query text) RETURNS jsonb LANGUAGE plpgsql AS $$
	DECLARE
		plan jsonb;
	BEGIN
		EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
		RETURN jsonb_path_query_first(plan, '$.**.Course');
	END
	$$;
}

teardown
{
	DROP TABLE jobs;
	DROP FUNCTION course;
}

session writer
setup			{ BEGIN; }
step change		{ UPDATE jobs SET state = (id = 1)::int, v = CASE id WHEN 2 THEN '[99,0]' ELSE v END WHERE id <= 3; }
step lock_far	{ SELECT count(*) FROM (SELECT FROM jobs WHERE id BETWEEN 4901 AND 4950 FOR UPDATE) s; }
step commit		{ COMMIT; }

session reader
setup
{
	SET enable_seqscan = off;
	PREPARE near AS SELECT id FROM jobs WHERE state = 0 AND 10 - (v <-> '[0,0]') > 0 ORDER BY v <-> '[0,0]', id LIMIT 2 FOR UPDATE;
	PREPARE far AS SELECT id FROM jobs WHERE id > 4900 ORDER BY v <-> '[0,0]' LIMIT 2 FOR UPDATE SKIP LOCKED;
}
step near		{ EXECUTE near; }
step far		{ EXECUTE far; }
step how_near	{ SELECT course('EXECUTE near'); }
step how_far	{ SELECT course('EXECUTE far'); }
teardown		{ DEALLOCATE ALL; }

permutation change near commit how_near
permutation lock_far far how_far commit
