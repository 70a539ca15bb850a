-- Under the last release: an index of every class, and the answers that it gives.
CREATE EXTENSION mmidx;
\i sql/include/every_type.psql
\i test/upgrade/steps.psql

CREATE TABLE indexes (name text, is_own_method bool, digest text);
CREATE TABLE queries (name text, query text, scan text, answer jsonb[]);
CREATE TABLE origin AS SELECT extversion, current_setting('server_version') AS server_version
FROM pg_extension WHERE extname = 'mmidx';

CALL pg_temp.add_indexes('released');
CALL pg_temp.verify();
CALL pg_temp.check_files();
