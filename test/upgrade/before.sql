-- On the old version: an index of every class, and a query for each of its operators.
CREATE EXTENSION mmidx;
\i sql/include/every_type.psql
\set ECHO none

CREATE TABLE indexes AS
SELECT format('%s_%s', amname, opcname) AS name, amname, opcname, opcfamily, attname,
	amname NOT IN ('gist', 'spgist', 'gin') AS is_own_method
FROM pg_opclass
	JOIN pg_am ON pg_am.oid = opcmethod
	JOIN pg_attribute ON attrelid = 'things'::regclass AND atttypid = opcintype
WHERE opcnamespace = 'public'::regnamespace AND amname NOT IN ('btree', 'hash');

SELECT format('CREATE INDEX %I ON things USING %I (%I %I)', name, amname, attname, opcname)
FROM indexes \gexec

CREATE TABLE queries AS
SELECT name, CASE
	WHEN amoppurpose = 'o' THEN
		format('SELECT id, %I %s %s AS distance FROM things ORDER BY 2 LIMIT 20', attname, oprname, q)
	WHEN oprright = oprleft THEN
		format('SELECT id FROM things WHERE %I %s %s', attname, oprname, q)
	ELSE
		format('SELECT id FROM things WHERE %1$I %2$s %3$s <= '
			'(SELECT %1$I %2$s %3$s FROM things WHERE id = 49)',
			attname, substr(oprname, 2, length(oprname) - 2), q)
	END AS query,
	CASE amname WHEN 'gin' THEN 'bitmap' ELSE 'index' END AS scan
FROM indexes
	JOIN pg_amop ON amopfamily = opcfamily
	JOIN pg_operator ON pg_operator.oid = amopopr,
	format('(SELECT %I FROM things WHERE id = 1)', attname) q;

CHECKPOINT;
CREATE TABLE files AS
SELECT name, md5(pg_read_binary_file(pg_relation_filepath(name))) AS digest,
	current_setting('server_version') AS version
FROM indexes;
