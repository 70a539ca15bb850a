-- On the new version: the same files give exact answers, and take changes.
\i sql/include/compare.psql
\set ECHO none

DO $$
BEGIN
	ASSERT (SELECT bool_and(version <> current_setting('server_version')) FROM files),
		'the version did not change';
	ASSERT (SELECT bool_and(digest = md5(pg_read_binary_file(pg_relation_filepath(name)))) FROM files),
		'an index was rebuilt';
END
$$;

-- Hides the other indexes, so that each query has only its own to choose.
CREATE PROCEDURE pg_temp.verify() LANGUAGE plpgsql AS $$
DECLARE
	each record;
BEGIN
	PERFORM mmidx_check(name::regclass, true) FROM indexes WHERE is_own_method;
	FOR each IN SELECT * FROM queries LOOP
		UPDATE pg_index SET indisvalid = (indexrelid = each.name::regclass)
		WHERE indrelid = 'things'::regclass;
		ASSERT pg_temp.compare(each.query, each.name, each.scan) > 0, each.query;
	END LOOP;
	UPDATE pg_index SET indisvalid = true WHERE indrelid = 'things'::regclass;
END
$$;

CALL pg_temp.verify();
DELETE FROM things WHERE id % 5 = 0;
VACUUM ANALYZE things;
INSERT INTO things SELECT id + 5000, v, sig, color, hist, scene FROM things WHERE id % 2 = 1;
CALL pg_temp.verify();

SELECT format('%s indexes came from %s to %s, and answer %s queries exactly', count(*), min(version),
	current_setting('server_version'), (SELECT count(*) FROM queries)) AS summary
FROM files \gset
\echo :summary
