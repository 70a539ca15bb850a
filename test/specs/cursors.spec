# Cursors on every operator class stay open while their indexes split, merge
# and are vacuumed.  Each must go on to return the rows of its snapshot, once
# each and in order.

setup
{
	CREATE SCHEMA cursors;
	SET search_path = cursors, public;

	-- "value" makes a row's value from its id.
	CREATE TABLE types (type regtype, value text, condition text);
	INSERT INTO types VALUES
		('bitsignature', $$bitsignature_from_hex(repeat(left(md5(id::text), 4), 64))$$,
			$$%I @> bitsignature_from_positions(ARRAY[5], 1024)$$),
		('rgbavg', $$rgbavg(id * 37 % 251, id * 101 % 241, id * 13 % 239)$$,
			$$color_within(%I, '(90,90,90)', 130)$$),
		('colorhist', $$colorhist_from_pixels(decode(left(md5(id::text), 24), 'hex'), 2, 2, 2)$$,
			$$hist_within(%I, colorhist_from_pixels('\x808080', 1, 1, 1), 2)$$),
		('string2d', $$format('(a < b%s < c%s, a < b%1$s = c%2$s)', id % 17, id % 19)::string2d$$,
			$$%I @> '(a, a)'$$),
		('hbivec', $$ARRAY(SELECT sin(id * i + 1) FROM generate_series(1, 24) i)::hbivec$$, NULL);

	-- Each class indexes a column of its own.
	CREATE TABLE classes AS
	SELECT format('%s_%s', amname, opcname) AS name, amname, opcname, types.*,
		(SELECT min(oprname) FROM pg_amop JOIN pg_operator o ON o.oid = amopopr
		 WHERE amopfamily = opcfamily AND amoppurpose = 'o') AS distance
	FROM pg_opclass JOIN pg_am a ON a.oid = opcmethod JOIN types ON type = opcintype
	WHERE amname NOT IN ('btree', 'hash');

	CREATE VIEW queries AS
	SELECT name || '_search' AS portal, name, 'Index Cond' AS clause,
		format('SELECT id, 0::float8 AS distance FROM things WHERE ' || condition, name) AS query
	FROM classes WHERE condition IS NOT NULL
	UNION ALL
	SELECT name || '_nearest', name, 'Order By',
		format('SELECT id, %I %s (SELECT %s FROM (SELECT 0) o(id)) AS distance FROM things ORDER BY 2',
			name, distance, value)
	FROM classes WHERE distance IS NOT NULL;

	CREATE TABLE things (id int) WITH (autovacuum_enabled = off, vacuum_truncate = off);

	CREATE PROCEDURE add_rows(first int, last int) LANGUAGE plpgsql AS $$
	BEGIN
		EXECUTE (
			SELECT format('INSERT INTO things (id, %s) SELECT id, %s FROM generate_series($1, $2) id',
				string_agg(name, ', '), string_agg(value, ', '))
			FROM classes) USING first, last;
	END $$;

	CREATE VIEW bucket_counts AS
	SELECT name, (mmidx_stats(name::regclass)).buckets
	FROM classes WHERE amname IN ('quickfilter', 'hrgraph', 'hash3d');

	DO $$
	DECLARE
		c classes;
	BEGIN
		FOR c IN SELECT * FROM classes LOOP
			EXECUTE format('ALTER TABLE things ADD %I %s', c.name, c.type);
		END LOOP;
		CALL add_rows(1, 500);
		FOR c IN SELECT * FROM classes LOOP
			EXECUTE format('CREATE INDEX %I ON things USING %s (%1$I %3$s) %s', c.name, c.amname, c.opcname,
				CASE WHEN c.amname IN ('quickfilter', 'hash3d') THEN 'WITH (bucket_capacity = 4)' END);
		END LOOP;
	END $$;
	CREATE TABLE first_counts AS SELECT * FROM bucket_counts;

	CREATE TABLE answers (portal text, by_index bool, place serial, id int, distance float8);

	CREATE PROCEDURE read_on(portal refcursor, count int) LANGUAGE plpgsql AS $$
	DECLARE
		r record;
	BEGIN
		FOR i IN 1..count LOOP
			FETCH portal INTO r;
			EXIT WHEN NOT FOUND;
			INSERT INTO answers VALUES (portal, true, DEFAULT, r.id, r.distance);
		END LOOP;
	END $$;

	CREATE PROCEDURE open_cursors() LANGUAGE plpgsql AS $$
	DECLARE
		q queries;
		portal refcursor;
		plan text;
	BEGIN
		SET LOCAL enable_indexscan = off;
		SET LOCAL enable_bitmapscan = off;
		FOR q IN SELECT * FROM queries LOOP
			EXECUTE format('INSERT INTO answers (portal, by_index, id, distance) SELECT %L, false, * FROM (%s) s',
				q.portal, q.query);
		END LOOP;

		SET LOCAL enable_seqscan = off;
		SET LOCAL enable_indexscan = on;
		FOR q IN SELECT * FROM queries LOOP
			PERFORM set_config('enable_bitmapscan', (q.name LIKE 'gin%')::text, true);
			EXECUTE 'EXPLAIN (FORMAT JSON) ' || q.query INTO plan;
			ASSERT strpos(plan, q.clause) > 0, plan;
			portal := q.portal;
			OPEN portal NO SCROLL FOR EXECUTE q.query;
			CALL read_on(portal, 3);
		END LOOP;
	END $$;

	CREATE FUNCTION finish_cursors() RETURNS TABLE (method name, all_right bool) LANGUAGE plpgsql AS $$
	DECLARE
		q queries;
	BEGIN
		FOR q IN SELECT * FROM queries LOOP
			CALL read_on(q.portal::refcursor, 10000);
		END LOOP;
		RETURN QUERY
		WITH whole AS (
			SELECT portal, by_index, count(*),
				(array_agg(id ORDER BY id), array_agg(distance ORDER BY place)) AS answer
			FROM answers GROUP BY 1, 2)
		SELECT amname, bool_and(coalesce(i.answer = s.answer AND s.count > 10, false))
		FROM classes JOIN queries x USING (name)
			LEFT JOIN whole i ON i.portal = x.portal AND i.by_index
			LEFT JOIN whole s ON s.portal = x.portal AND NOT s.by_index
		GROUP BY 1 ORDER BY 1;
	END $$;
}

teardown
{
	SET client_min_messages = warning;
	DROP SCHEMA cursors CASCADE;
}

session reader
setup			{ SET search_path = cursors, public; SET jit = off; }
step open		{ BEGIN ISOLATION LEVEL REPEATABLE READ; CALL open_cursors(); }
step finish		{ SELECT * FROM finish_cursors(); COMMIT; }

session writer
setup			{ SET search_path = cursors, public; }
step insert		{ CALL add_rows(501, 1300); }
step delete		{ DELETE FROM things WHERE id % 12 <> 0; }
step prune		{ VACUUM (INDEX_CLEANUP off) things; }
step vacuum		{ VACUUM (INDEX_CLEANUP) things; }
step buckets
{
	SELECT name, b.buckets > f.buckets AS split, b.buckets < f.buckets AS merged
	FROM bucket_counts b JOIN first_counts f USING (name) ORDER BY name COLLATE "C";
}

# An automatic ANALYZE that began before the DELETE would keep its rows alive.
step settle
{
	DO $$ BEGIN
		WHILE EXISTS (
			SELECT FROM pg_stat_activity
			WHERE backend_type = 'autovacuum worker'
				AND (backend_xid IS NOT NULL OR datname = current_database()))
		LOOP
			PERFORM pg_sleep(0.01), pg_stat_clear_snapshot();
		END LOOP;
	END $$;
}

# Splits
permutation open insert buckets finish

# Merges.  The table is pruned first, as VACUUM cannot prune the pages that cursors pin.
permutation delete settle prune open vacuum buckets finish

# New rows take the freed pages, and the TIDs that a scan may have copied.
permutation delete settle prune open vacuum insert finish
