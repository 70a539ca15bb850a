-- Writes to the tables of the classes in Classes.pm, and checks their indexes.
-- Every check raises an error if it fails, and all but check_tidy() work on a standby.
CREATE EXTENSION mmidx;
CREATE EXTENSION pageinspect;

CREATE TABLE classes (
	name text PRIMARY KEY, method text, opclass text, type text, column_type text,
	index_clause text, rows int, own_method bool);
CREATE TABLE queries (class text, distance text, clauses text, scan text);
CREATE TABLE tables (name text PRIMARY KEY, class text);
CREATE VIEW subjects AS SELECT t.name AS tab, c.* FROM tables t JOIN classes c ON c.name = t.class;

-- Writing

CREATE PROCEDURE create_table(tab text, class text, persistence text DEFAULT '')
LANGUAGE plpgsql AS $$
DECLARE
	c classes := (SELECT classes FROM classes WHERE name = class);
BEGIN
	INSERT INTO tables VALUES (tab, class);
	EXECUTE format('CREATE SEQUENCE %I; CREATE SEQUENCE %I', tab || '_id', tab || '_tide');
	EXECUTE format(
		'CREATE %s TABLE %I (id int DEFAULT nextval(%L), writer int, v %s) WITH (vacuum_truncate = off)',
		persistence, tab, tab || '_id', c.column_type);
	EXECUTE format('CREATE INDEX %I ON %I %s', tab || '_v', tab, c.index_clause);
END
$$;

-- Adds a multiple of the class's number of rows, and at least one.
CREATE PROCEDURE add_rows(target text, share float8, writer int DEFAULT 0) LANGUAGE plpgsql AS $$
DECLARE
	s subjects := (SELECT subjects FROM subjects WHERE tab = target);
BEGIN
	EXECUTE format('INSERT INTO %I (writer, v) SELECT $1, new_%s() FROM generate_series(1, $2)',
		target, s.type) USING writer, greatest(1, s.rows * share)::int;
END
$$;

-- One step of a writer.  The table grows and shrinks in turn, so that buckets both
-- split and merge.  A writer keeps to its own rows: only an index can make it wait.
CREATE PROCEDURE change_rows(target text, writer int) LANGUAGE plpgsql AS $$
DECLARE
	rising bool := nextval(target || '_tide') % 64 < 32;
BEGIN
	IF random() < 0.2 THEN
		EXECUTE format('UPDATE %I SET v = new_%s() WHERE writer = $1 AND random() < 0.2',
			target, (SELECT type FROM subjects WHERE tab = target)) USING writer;
	ELSIF rising OR random() < 0.1 THEN
		CALL add_rows(target, random() / 4, writer);
	ELSE
		EXECUTE format('DELETE FROM %I WHERE writer = $1 AND random() < 0.8', target) USING writer;
	END IF;
END
$$;

-- Comparing an index with the sequential scan

-- An answer is an array of rows as JSON, for difference() of sql/include/compare.psql.
CREATE TYPE comparison AS (query text, scan text, expected jsonb[], portal refcursor, so_far jsonb[]);

-- Holds the planner to a kind of scan: seq, index, bitmap, search (the search scan, free to
-- change its course) or batch (a batched join).  The caller's SET clauses undo this.
CREATE FUNCTION force_scan(scan text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
	PERFORM set_config('enable_seqscan', (scan = 'seq')::text, true),
		set_config('enable_indexscan', (scan IN ('index', 'search', 'batch'))::text, true),
		set_config('enable_bitmapscan', (scan = 'bitmap')::text, true),
		set_config('enable_sort', (scan IN ('seq', 'search'))::text, true),
		set_config('mmidx.enable_batch_join', (scan = 'batch')::text, true);
END
$$;

CREATE FUNCTION plan_text(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	plan text;
BEGIN
	EXECUTE 'EXPLAIN (FORMAT YAML, COSTS OFF) ' || query INTO plan;
	RETURN plan;
END
$$;

-- The scans are stable functions, so they share the snapshot of the statement that calls them.
CREATE FUNCTION open_scan(query text, scan text) RETURNS refcursor STABLE LANGUAGE plpgsql
SET enable_seqscan = off SET enable_indexscan = off SET enable_bitmapscan = off SET enable_sort = off
SET mmidx.enable_batch_join = off
AS $$
DECLARE
	portal refcursor;
BEGIN
	PERFORM force_scan(scan);
	IF scan IN ('search', 'batch') THEN
		ASSERT plan_text(query) LIKE format('%%mmidx %s%%', scan), plan_text(query);
	END IF;
	OPEN portal NO SCROLL FOR EXECUTE query;
	RETURN portal;
END
$$;

-- Adds so many of a cursor's rows to an answer, or all that are left.
CREATE FUNCTION read_on(portal refcursor, so_far jsonb[], count int DEFAULT NULL) RETURNS jsonb[]
STABLE LANGUAGE plpgsql AS $$
DECLARE
	rows jsonb[] := coalesce(so_far, '{}');
	next record;
BEGIN
	FOR i IN 1..coalesce(count, 2147483647) LOOP
		FETCH portal INTO next;
		EXIT WHEN NOT FOUND;
		rows := array_append(rows, to_jsonb(next));
	END LOOP;
	IF count IS NULL THEN
		CLOSE portal;
	END IF;
	RETURN rows;
END
$$;

-- Takes the sequential scan's answer, and leaves the index's scan open after its first rows.
CREATE FUNCTION begin_comparison(tab regclass, query text, scan text) RETURNS comparison
STABLE LANGUAGE plpgsql AS $$
DECLARE
	scans_before bigint := pg_stat_get_xact_numscans(tab);
	expected jsonb[] := read_on(open_scan(query, 'seq'), NULL);
	scans_between bigint := pg_stat_get_xact_numscans(tab);
	portal refcursor := open_scan(query, scan);
	so_far jsonb[] := read_on(portal, NULL, 1 + floor(random() * 4)::int);
BEGIN
	ASSERT scans_between > scans_before, 'the reference is not a sequential scan: ' || query;
	ASSERT scan = 'search' OR pg_stat_get_xact_numscans(tab) = scans_between,
		'the index was not used: ' || query;
	RETURN (query, scan, expected, portal, so_far);
END
$$;

-- Under a LIMIT without a tie-breaker, any of the rows that tie for the last place will do.
CREATE FUNCTION end_comparison(c comparison) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
	last_place jsonb := c.expected[cardinality(c.expected)]->'distance';
	problem text := difference(c.expected, read_on(c.portal, c.so_far),
		CASE WHEN c.query LIKE '% LIMIT %' AND c.scan = 'index' THEN ARRAY[last_place] ELSE '{}' END);
BEGIN
	IF problem IS NOT NULL THEN
		RAISE EXCEPTION 'the % scan is wrong: %', c.scan, problem USING DETAIL = c.query;
	END IF;
END
$$;

-- Begins comparisons for so many of a table's queries, or for all.
CREATE FUNCTION begin_comparisons(target text, count int DEFAULT NULL) RETURNS SETOF comparison
LANGUAGE plpgsql AS $$
DECLARE
	s subjects := (SELECT subjects FROM subjects WHERE tab = target);
	q queries;
BEGIN
	FOR q IN SELECT * FROM queries WHERE class = s.name ORDER BY random() LIMIT count LOOP
		RETURN NEXT begin_comparison(target, query_text(s, q, 'operand'), q.scan);
	END LOOP;
END
$$;

-- "maker" is the prefix of the function that makes the operands.
CREATE FUNCTION query_text(s subjects, q queries, maker text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	statement text := format('SELECT id, %s AS distance FROM %s', q.distance,
		replace(q.clauses, '$table', quote_ident(s.tab)));
	placeholder text;
	operand text;
BEGIN
	FOREACH placeholder IN ARRAY '{$1, $2}'::text[] LOOP
		CONTINUE WHEN strpos(statement, placeholder) = 0;
		EXECUTE format('SELECT %s_%s()::text', maker, s.type) INTO operand;
		statement := replace(statement, placeholder, format('%L::%s', operand, s.type));
	END LOOP;
	IF strpos(statement, '$many') > 0 THEN
		EXECUTE format('SELECT array_agg(%s_%s())::text FROM generate_series(1, 6)', maker, s.type) INTO operand;
		statement := replace(statement, '$many', format('%L::%s[]', operand, s.type));
	END IF;
	RETURN statement;
END
$$;

-- Returns the number of queries.  The pause lets others change the index under the open scans.
CREATE FUNCTION check_queries(target text, count int DEFAULT NULL, pause float8 DEFAULT 0)
RETURNS int LANGUAGE plpgsql AS $$
DECLARE
	begun comparison[] := ARRAY(SELECT begin_comparisons(target, count));
BEGIN
	ASSERT cardinality(begun) >= least(count, 2), 'too few queries for ' || target;
	PERFORM pg_sleep(pause);
	PERFORM end_comparison(c) FROM unnest(begun) c;
	RETURN cardinality(begun);
END
$$;

-- Checking the structure

CREATE FUNCTION check_structure(target text) RETURNS void LANGUAGE sql AS $$
	SELECT mmidx_check((tab || '_v')::regclass, true) FROM subjects WHERE tab = target AND own_method
$$;

-- All that a DBA may run on a busy index.  Replay can leave a standby's check undecided.
CREATE FUNCTION inspect(target text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
	PERFORM mmidx_stats(index), (SELECT count(*) FROM mmidx_buckets(index)), check_structure(target)
	FROM subjects, to_regclass(tab || '_v') index WHERE tab = target AND own_method;
EXCEPTION WHEN serialization_failure THEN
	IF NOT pg_is_in_recovery() THEN
		RAISE;
	END IF;
END
$$;

CREATE FUNCTION verify(target text, count int DEFAULT NULL) RETURNS int LANGUAGE sql AS $$
	SELECT check_structure(target);
	SELECT check_queries(target, count);
$$;

-- Reads the PageTrailer of src/methods/shared/page.h.
CREATE FUNCTION page_trailer(index text, block bigint, OUT kind text, OUT is_last bool, OUT link bytea)
LANGUAGE sql AS $$
	SELECT ('{meta, free, list, bucket, overflow, blob, directory, private, cell}'::text[])
			[get_byte(page, length(page) - 4)],
		substr(page, length(page) - 15, 4) = '\xffffffff',
		substr(page, length(page) - 11, 4)
	FROM get_raw_page(index, block) page
$$;

CREATE FUNCTION page_trailers(index text) RETURNS TABLE (block bigint, kind text, is_last bool, link bytea)
LANGUAGE sql AS $$
	SELECT block, t.*
	FROM generate_series(0, pg_relation_size(index) / current_setting('block_size')::int - 1) block,
		page_trailer(index, block) t
$$;

-- The chains of overflow pages that no bucket leads to, which an interrupted change leaves.
CREATE FUNCTION lost_chains(target text) RETURNS bigint LANGUAGE sql AS $$
	SELECT count(*) FILTER (WHERE is_last) - count(*) FILTER (WHERE kind = 'bucket')
	FROM page_trailers(target || '_v') WHERE kind IN ('bucket', 'overflow')
$$;

-- Whether an index of cells has pages that it does not lead to.  A page's link is its era.
CREATE FUNCTION has_lost_cells(target text) RETURNS bool LANGUAGE sql AS $$
	WITH pages AS (SELECT * FROM page_trailers(target || '_v'))
	SELECT count(*) FILTER (WHERE kind = 'cell') > (mmidx_stats((target || '_v')::regclass)).buckets
		OR count(*) FILTER (WHERE kind = 'blob' AND is_last) > 1
		OR count(*) FILTER (WHERE kind = 'directory' AND is_last) > 1
		OR bool_or(kind = 'private' AND link NOT IN (SELECT link FROM pages WHERE kind = 'cell'))
	FROM pages
$$;

-- What must hold after a VACUUM that nothing held back.
CREATE FUNCTION check_tidy(target text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
	stats record;
	rows bigint;
	directory_pages int;
BEGIN
	IF NOT (SELECT own_method FROM subjects WHERE tab = target) THEN
		RETURN;
	END IF;
	stats := mmidx_stats((target || '_v')::regclass);
	EXECUTE format('SELECT count(*) FROM %I', target) INTO rows;
	ASSERT stats.entries = rows, format('%s has %s entries for %s rows', target, stats.entries, rows);
	ASSERT lost_chains(target) = 0, target || ' has lost overflow pages';

	ASSERT stats.layout NOT LIKE 'cells:%' OR NOT has_lost_cells(target), target || ' has lost cells';

	directory_pages := substring(stats.layout FROM 'directory pages (\d+)');
	ASSERT directory_pages IS NULL OR directory_pages =
			(SELECT count(*) FROM page_trailers(target || '_v') WHERE kind = 'directory'),
		target || ' has lost directory pages';

	IF (SELECT method FROM subjects WHERE tab = target) = 'hrgraph' THEN
		ASSERT NOT EXISTS (
				SELECT FROM mmidx_buckets((target || '_v')::regclass) WHERE entries = 0 AND key NOT LIKE '%x%'),
			target || ' has nodes that lead to no row';
	END IF;
END
$$;

-- The number of buckets from time to time, to show that a workload split and merged them.
CREATE TABLE bucket_counts (taken serial, tab text, buckets bigint);

CREATE PROCEDURE count_buckets(target text) LANGUAGE sql AS $$
	INSERT INTO bucket_counts (tab, buckets)
	SELECT tab, (mmidx_stats((tab || '_v')::regclass)).buckets
	FROM subjects WHERE tab = target AND own_method
$$;

CREATE FUNCTION has_split_and_merged(target text) RETURNS bool LANGUAGE sql AS $$
	SELECT coalesce(bool_or(change > 0) AND bool_or(change < 0), false)
	FROM (SELECT buckets - lag(buckets) OVER (ORDER BY taken) FROM bucket_counts WHERE tab = target)
		changes(change)
$$;
