-- Radius conditions reach every operator class that has a radius operator, as the
-- catalog lists them.  Only failures are shown, so a new class needs no change here.
\i sql/include/compare.psql
\i sql/include/plan.psql
\i sql/include/every_type.psql
\pset format unaligned
\pset tuples_only on
SET jit = off;
DELETE FROM things WHERE id BETWEEN 1501 AND 4900;
VACUUM ANALYZE things;

CREATE TABLE radius_classes AS
SELECT format('%s_%s', amname, opcname) AS name, amname, opcname, attname AS col, atttypid::regtype AS type,
	distance.oprname AS op, distance.oprcode::oid AS distance, ball.oprcode::oid AS within
FROM pg_opclass c JOIN pg_am am ON am.oid = opcmethod
	JOIN pg_attribute ON attrelid = 'things'::regclass AND atttypid = opcintype
	JOIN pg_amop ON amopfamily = opcfamily JOIN pg_operator ball ON ball.oid = amopopr AND amoppurpose = 's'
	JOIN pg_operator distance ON '<' || distance.oprname || '>' = ball.oprname
		AND (distance.oprleft, distance.oprright) = (opcintype, opcintype);
SELECT count(*) >= 2 FROM radius_classes;

-- Returns how many checks it made.  The radius holds about 20 rows.
CREATE FUNCTION pg_temp.check_class(class radius_classes) RETURNS int LANGUAGE plpgsql AS $$
DECLARE
	center text := (SELECT format('%L::%s', to_jsonb(t) ->> class.col, class.type) FROM things t WHERE id = 1);
	radius text;
	spelling text;
	condition text;
	scan jsonb;
	checks int := 0;
BEGIN
	EXECUTE format('CREATE INDEX %I ON things USING %I (%I %I)', class.name, class.amname, class.col, class.opcname);
	EXECUTE format('SELECT quote_literal(t.%I %s %s) || ''::float8'' FROM things t ORDER BY t.%1$I %2$s %3$s OFFSET 19 LIMIT 1',
		class.col, class.op, center) INTO radius;

	-- 1 is the column, 2 the centre and 3 the radius.
	FOREACH spelling IN ARRAY ARRAY['%1$s OP %2$s <= %3$s', '%3$s > %2$s OP %1$s', 'DISTANCE(%1$s, %2$s) <= %3$s',
		'WITHIN(%1$s, %2$s, %3$s)', 'WITHIN(%2$s, %1$s, %3$s)']
	LOOP
		spelling := replace(replace(replace(spelling, 'OP', replace(class.op, '%', '%%')),
			'DISTANCE', (SELECT proname FROM pg_proc WHERE oid = class.distance)),
			'WITHIN', (SELECT proname FROM pg_proc WHERE oid = class.within));
		condition := format(spelling, class.col, center, radius);

		ASSERT pg_temp.compare('SELECT id FROM things WHERE ' || condition, class.name) > 0, condition;
		ASSERT pg_temp.compare('SELECT id FROM things WHERE ' || condition, class.name, 'bitmap') > 0, condition;
		ASSERT pg_temp.compare(format('SELECT a.id, b.id other FROM (SELECT *, %s + id * 0 AS r FROM things WHERE id < 4 OFFSET 0) a
			JOIN things b ON %s', radius, format(spelling, 'b.' || class.col, 'a.' || class.col, 'r')), class.name) > 0, condition;

		PERFORM set_config('enable_seqscan', 'off', true), set_config('plan_cache_mode', 'force_generic_plan', true);
		EXECUTE format('PREPARE near(%s, float8) AS SELECT FROM things WHERE %s', class.type, format(spelling, class.col, '$1', '$2'));
		ASSERT jsonb_path_exists(pg_temp.plan(format('EXECUTE near(%s, %s)', center, radius)),
			'$.** ? (@."Index Cond" like_regex "[$]1")'), condition;
		DEALLOCATE near;

		-- Under ORDER BY the index applies the radius, so few rows are left for a filter to drop.
		PERFORM set_config('enable_sort', 'off', true);
		scan := pg_temp.plan(format('SELECT id FROM things WHERE %s ORDER BY %I %s %s LIMIT 1000',
			condition, class.col, class.op, center), 'ANALYZE') #> '{Plans,0}';
		ASSERT scan ?& '{Index Cond, Order By}' AND (scan -> 'Actual Rows')::numeric > 0 AND
			coalesce(scan -> 'Rows Removed by Filter', '0')::numeric +
			coalesce(scan -> 'Rows Removed by Index Recheck', '0')::numeric < 750, scan;
		RESET enable_sort;
		RESET enable_seqscan;
		RESET plan_cache_mode;
		checks := checks + 5;
	END LOOP;
	EXECUTE format('DROP INDEX %I', class.name);
	RETURN checks;
END
$$;
SELECT DISTINCT pg_temp.check_class(c) FROM radius_classes c;

-- Planning a distance loads the library, and so serves a connection's first query.
SELECT DISTINCT prosupport FROM radius_classes JOIN pg_proc ON oid = distance;

DROP TABLE things;
SET client_min_messages = warning;
DROP TABLE radius_classes CASCADE;
