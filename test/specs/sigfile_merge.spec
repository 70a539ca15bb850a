# An open scan returns each row once while VACUUM merges its buckets, and inserts then split them
# again and reuse their pages.

setup
{
	CREATE TABLE t (id int, filtered bitsignature(512), graphed bitsignature(512))
		WITH (autovacuum_enabled = off);
	CREATE FUNCTION add_rows(first int, last int) RETURNS void LANGUAGE sql AS $$
		INSERT INTO t SELECT id, s, s
		FROM generate_series(first, last) id, CAST(sha512(int4send(id)) AS bitsignature) s
	$$;
	SELECT add_rows(1, 4000);
	CREATE INDEX t_filtered ON t USING quickfilter (filtered) WITH (bucket_capacity = 16);
	CREATE INDEX t_graphed ON t USING hrgraph (graphed);
	CREATE TABLE before AS
	SELECT i, buckets FROM unnest(ARRAY['t_filtered', 't_graphed']::regclass[]) i, mmidx_stats(i);
}

teardown
{
	DROP TABLE t, before;
	DROP FUNCTION add_rows;
}

session reader
setup
{
	SET enable_seqscan = off;
	SET enable_bitmapscan = off;
	SET enable_sort = off;
	CREATE TEMP TABLE seen (scan refcursor, id int);
	CREATE FUNCTION pg_temp.advance(steps int) RETURNS void LANGUAGE plpgsql AS $$
	DECLARE
		scan refcursor;
		id int;
	BEGIN
		FOREACH scan IN ARRAY ARRAY['unordered', 'ordered', 'graph']::refcursor[] LOOP
			FOR step IN 1..steps LOOP
				FETCH scan INTO id;
				EXIT WHEN NOT FOUND;
				INSERT INTO seen VALUES (scan, id);
			END LOOP;
		END LOOP;
	END
	$$;
}
step open
{
	BEGIN;
	DECLARE unordered CURSOR FOR SELECT id FROM t WHERE filtered <@ repeat('f', 128)::bitsignature;
	DECLARE ordered CURSOR FOR SELECT id FROM t ORDER BY filtered <%> repeat('a', 128)::bitsignature;
	DECLARE graph CURSOR FOR SELECT id FROM t WHERE graphed <@ repeat('f', 128)::bitsignature;
}
step read { DO $$ BEGIN PERFORM pg_temp.advance(23); END $$; }
step finish
{
	DO $$ BEGIN PERFORM pg_temp.advance(1000); END $$;
	SELECT scan::text, count(*), count(DISTINCT id) AS different, max(id) FROM seen GROUP BY 1 ORDER BY 1;
}
step count_scans
{
	SELECT i, pg_stat_get_xact_numscans(i) FROM before ORDER BY i::text;
	COMMIT;
}

session writer
step delete { DELETE FROM t WHERE id > 200; }
step vacuum { VACUUM (TRUNCATE off) t; }
step insert { DO $$ BEGIN PERFORM add_rows(5001, 14000); END $$; }
step inspect
{
	SELECT i, sign(stats.buckets - before.buckets) AS growth
	FROM before, mmidx_stats(i) stats, mmidx_check(i, true) ORDER BY i::text;
}

permutation delete open read vacuum inspect read read insert inspect finish count_scans
