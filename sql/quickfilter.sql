\i sql/include/signatures.psql
\pset format unaligned
\pset tuples_only on
SELECT setseed(0.1);

-- The insert traces of both papers: each bucket's key and entries after each row
CREATE TABLE trace (id serial, s bitsignature);
CREATE INDEX trace_idx ON trace USING quickfilter (s) WITH (key_bits = suffix, bucket_capacity = 2);
CREATE FUNCTION pg_temp.after_inserting(s bitsignature) RETURNS text LANGUAGE sql AS $$
	INSERT INTO trace (s) VALUES (s);
	SELECT string_agg(format('P%s(%s):%s', address, key, entries), ' ' ORDER BY address)
	FROM mmidx_buckets('trace_idx');
$$;
SELECT s, pg_temp.after_inserting(s)
FROM unnest('{100001,001100,010001,000110,100010,010011}'::bitsignature[]) s;
SET enable_seqscan = off;
SELECT s FROM trace WHERE s @> '010010';
SELECT * FROM mmidx_last_scan();
TRUNCATE trace;
SELECT s, pg_temp.after_inserting(s)
FROM unnest('{00011110,11010001,00111100,11000011,00110110}'::bitsignature[]) s;
-- With three buckets, a query that ends in 11 must read bucket 1
SELECT s FROM trace WHERE s @> '00000011';
SELECT pg_temp.after_inserting('11001001');
SELECT s FROM trace WHERE s @> '00100010';
SELECT * FROM mmidx_last_scan();
-- A build arrives at the same file
REINDEX INDEX trace_idx;
SELECT * FROM mmidx_buckets('trace_idx');
SELECT * FROM mmidx_stats('trace_idx');
RESET enable_seqscan;
DROP TABLE trace;

-- Every bucket count from 1 to 64
CREATE TABLE growing (id serial, s bitsignature(20)) WITH (autovacuum_enabled = off);
CREATE INDEX growing_idx ON growing USING quickfilter (s) WITH (bucket_capacity = 3);
SELECT count(*) FROM generate_series(1, 64) buckets, pg_temp.grow_to(buckets, 'pg_temp.random_signature(20, 0.45)') s
WHERE pg_temp.compare_operators('growing_idx', s, (ARRAY['index', 'bitmap'])[1 + buckets % 5 / 4]) > 0;
SELECT count(*) FROM mmidx_buckets('growing_idx');
DROP TABLE growing;

-- An open scan survives splits
CREATE TABLE moving (id int, s bitsignature(32));
CREATE INDEX moving_idx ON moving USING quickfilter (s) WITH (bucket_capacity = 4);
INSERT INTO moving SELECT id, pg_temp.random_signature(32, 0.5) FROM generate_series(1, 60) id;
CREATE FUNCTION pg_temp.read_while_inserting(query text, OUT seen bigint, OUT different bigint)
LANGUAGE plpgsql SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off AS $$
DECLARE
	rows refcursor;
	ids int[] := '{}';
	id int;
BEGIN
	OPEN rows FOR EXECUTE query;
	LOOP
		FETCH rows INTO id;
		EXIT WHEN NOT FOUND;
		ids := ids || id;
		INSERT INTO moving SELECT -1, pg_temp.random_signature(32, 0.5) FROM generate_series(1, 15);
	END LOOP;
	SELECT count(*), count(DISTINCT i) INTO seen, different FROM unnest(ids) i;
END
$$;
SELECT * FROM pg_temp.read_while_inserting($$SELECT id FROM moving WHERE s <@ 'xffffffff'$$);
SELECT * FROM pg_temp.read_while_inserting($$SELECT id FROM moving WHERE id > 0 ORDER BY s <~> 'x12345678'$$);
DROP TABLE moving;

-- Key bits come from the data: here the suffix is constant, and the first two bytes are equal
CREATE TABLE skewed (id int, s bitsignature(32));
CREATE INDEX born_empty ON skewed USING quickfilter (s) WITH (bucket_capacity = 16);
INSERT INTO skewed
SELECT id, (b || b || pg_temp.random_signature(4, 0.5)::varbit || x'000')::bitsignature
FROM (SELECT id, pg_temp.random_signature(8, 0.5)::varbit b FROM generate_series(1, 3000) id) bytes;
CREATE INDEX built ON skewed USING quickfilter (s) WITH (bucket_capacity = 16);
CREATE INDEX by_suffix ON skewed USING quickfilter (s) WITH (bucket_capacity = 16, key_bits = suffix);
SELECT i, (SELECT max(entries) < 100 FROM mmidx_buckets(i)), regexp_replace(advice, '\d+', 'N')
FROM unnest('{born_empty,built,by_suffix}'::regclass[]) i, mmidx_stats(i);

-- Options
SET mmidx.default_fillfactor = 30;
CREATE INDEX by_setting ON skewed USING quickfilter (s) WITH (bucket_capacity = 16);
CREATE INDEX by_option ON skewed USING quickfilter (s) WITH (bucket_capacity = 16, fillfactor = 100);
RESET mmidx.default_fillfactor;
SELECT i, round(load::numeric, 1) FROM unnest('{by_setting,by_option}'::regclass[]) i, mmidx_stats(i);
ALTER INDEX built SET (bucket_capacity = 2, key_bits = suffix);
INSERT INTO skewed SELECT * FROM skewed LIMIT 500;
SELECT mmidx_check('built', true);
CREATE INDEX ON skewed USING quickfilter (s) WITH (fillfactor = 101);
CREATE INDEX ON skewed USING quickfilter (s) WITH (bucket_capacity = 0);
CREATE INDEX ON skewed USING quickfilter (s) WITH (key_bits = prefix);
DROP TABLE skewed;
