-- On the newer PostgreSQL: the same files give the same answers, and take changes.
\i test/upgrade/steps.psql

DO $$
BEGIN
	ASSERT (SELECT server_version <> current_setting('server_version') FROM origin), 'the version did not change';
END
$$;
CALL pg_temp.check_files();
CALL pg_temp.verify();

DELETE FROM things WHERE id % 5 = 0;
VACUUM ANALYZE things;
INSERT INTO things SELECT id + 5000, v, sig, color, hist, scene FROM things WHERE id % 2 = 1;
UPDATE queries SET answer = NULL;
CALL pg_temp.verify();

SELECT format('%s indexes came from PostgreSQL %s to %s, %s of them from mmidx %s, and answer %s queries alike',
	(SELECT count(*) FROM indexes), server_version, current_setting('server_version'),
	(SELECT count(*) FROM indexes WHERE name LIKE 'released%'), extversion, (SELECT count(*) FROM queries)) AS summary
FROM origin \gset
\echo :summary
