\i sql/include/signatures.psql
\pset format unaligned
\pset tuples_only on
SELECT setseed(0.2);

-- The paper's Figure 2: eight nodes, one of them real
CREATE TEMP TABLE pictures (id serial, s bitsignature);
CREATE INDEX pictures_idx ON pictures USING hrgraph (s);
INSERT INTO pictures (s) VALUES ('1010100');
SELECT address::bit(7), key, entries FROM mmidx_buckets('pictures_idx') ORDER BY address;

-- Its Figure 3: node 1000 has the code 1x0x
TRUNCATE pictures;
INSERT INTO pictures (s) VALUES ('0100'), ('1100'), ('1001');
CREATE TEMP VIEW graph AS
SELECT string_agg(format('%s=%s:%s', address::bit(4), key, entries), ' ' ORDER BY address)
FROM mmidx_buckets('pictures_idx');
TABLE graph;
SET enable_seqscan = off;
SELECT s FROM pictures WHERE s @> '1000' ORDER BY s;
SELECT entries_examined, candidates FROM mmidx_last_scan();
REINDEX INDEX pictures_idx;
TABLE graph;

-- A virtual node turns real, and back; VACUUM removes what leads to no row
INSERT INTO pictures (s) VALUES ('1000');
SELECT s FROM pictures WHERE s <@ '1000';
DELETE FROM pictures WHERE s <@ '1001';
VACUUM pictures;
TABLE graph;
SELECT layout FROM mmidx_stats('pictures_idx');
DELETE FROM pictures;
VACUUM (TRUNCATE off) pictures;
TABLE graph;

-- A narrow search examines only its matches
TRUNCATE pictures;
INSERT INTO pictures (s) SELECT pg_temp.random_signature(15, 0.5) FROM generate_series(1, 3000);
SELECT count(*) AS matches FROM pictures WHERE s @> '100100000100001' \gset
SELECT :matches > 100, entries_examined = :matches FROM mmidx_last_scan();
RESET enable_seqscan;

-- A list of signatures is one search for each
ANALYZE pictures;
SELECT format('SELECT id FROM pictures WHERE s IN (%s)', string_agg(quote_literal(s), ', ')) AS list,
	format('SELECT id FROM pictures WHERE s @> ANY (%L)', array_agg(s)) AS array,
	format('SELECT id FROM pictures WHERE s = ANY (ARRAY[(SELECT %L::bitsignature), NULL])', min(s::text)) AS unknown
FROM (TABLE pictures LIMIT 3) few \gset
SELECT pg_temp.compare(query, 'pictures_idx', 'bitmap') > 0 FROM unnest(ARRAY[:'list', :'array', :'unknown']) query;

-- Every size of graph; wider signatures are tested entry by entry
DROP INDEX pictures_idx CASCADE;
DELETE FROM pictures WHERE id % 3 > 0;
DO $$
BEGIN
	FOR bits IN 1..15 BY 2 LOOP
		EXECUTE format('CREATE INDEX pictures_idx ON pictures USING hrgraph (s) WITH (graph_bits = %s)', bits);
		ASSERT (SELECT depth FROM mmidx_stats('pictures_idx')) = bits;
		ASSERT pg_temp.compare_operators('pictures_idx', (SELECT s FROM pictures OFFSET bits LIMIT 1)) > 0;
		PERFORM mmidx_check('pictures_idx', true);
		DROP INDEX pictures_idx;
	END LOOP;
END
$$;
CREATE INDEX ON pictures USING hrgraph (s) WITH (graph_bits = 21);
DROP TABLE pictures;

-- Every bucket count from 1 to 64, with three entries to a page
CREATE TABLE growing (id serial, s bitsignature(16384)) WITH (autovacuum_enabled = off);
CREATE INDEX growing_idx ON growing USING hrgraph (s) WITH (graph_bits = 8);
SELECT count(*) FROM generate_series(1, 64) buckets,
	pg_temp.grow_to(buckets, $$repeat('0', 16376)::varbit || pg_temp.random_signature(8, 0.5)::varbit$$) s
WHERE (SELECT min(pg_temp.compare(format('SELECT id FROM growing WHERE s %s %L', op, 'x' || to_hex(s)), 'growing_idx'))
	FROM unnest('{@>,<@,=}'::text[]) op) > 0;
DROP TABLE growing;

-- An index that was born empty says when its bits tell nothing
CREATE TABLE wide (id int, s bitsignature(64));
CREATE INDEX wide_idx ON wide USING hrgraph (s) WITH (graph_bits = 8);
INSERT INTO wide SELECT id, pg_temp.random_signature(32, 0.5)::varbit || x'00000000' FROM generate_series(1, 1000) id;
SELECT regexp_replace(advice, '\d+', 'N') FROM mmidx_stats('wide_idx');
REINDEX INDEX wide_idx;
SELECT advice IS NULL, (SELECT max(entries) < 20 FROM mmidx_buckets('wide_idx')) FROM mmidx_stats('wide_idx');
DROP TABLE wide;
