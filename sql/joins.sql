-- Batched joins give the rows of an ordinary nested loop, and leave alone what they cannot serve.
\set VERBOSITY terse
\pset format unaligned
\pset tuples_only on
\i sql/include/plan.psql
LOAD 'mmidx';
SET jit = off;
SET max_parallel_workers_per_gather = 0;

-- How a join ran, and its rows, which must be those that it gives without batches.
CREATE FUNCTION pg_temp.join_outcome(query text) RETURNS text LANGUAGE plpgsql
SET mmidx.enable_batch_join = on SET max_parallel_workers_per_gather = 0 AS $$
DECLARE
	digest text := format('SELECT count(*), md5(string_agg(q::text, '''' ORDER BY q::text)) FROM (%s) q', query);
	plan jsonb := pg_temp.plan(digest, 'ANALYZE, VERBOSE');
	batch jsonb := jsonb_path_query_first(plan, 'strict $.** ? (exists (@."Batch Key"))');
	served float8 := batch->'Batched Searches';
	lone float8 := batch->'Lone Searches';
	actual record;
	expected record;
BEGIN
	EXECUTE digest INTO actual;
	SET LOCAL mmidx.enable_batch_join = off;
	SET LOCAL max_parallel_workers_per_gather = 0;
	EXECUTE digest INTO expected;
	RETURN concat_ws(', ',
		CASE WHEN actual = expected THEN actual.count || ' rows' ELSE 'WRONG' END,
		CASE WHEN batch IS NULL THEN 'no batch' WHEN served IS NULL THEN 'counts hidden'
			WHEN served > 4 * lone THEN 'batched' WHEN served > 0 THEN 'partly batched' ELSE 'alone' END,
		CASE WHEN (batch->'Parallel Aware')::bool THEN 'parallel' END);
END
$$;

-- Rows in 300 clusters.  Some are zero, NULL or too long for a code, and some are not organised yet.
CREATE TABLE items AS
SELECT id, id % 10 AS owner, CASE
		WHEN id % 1000 = 7 THEN array_fill(0, '{48}')::hbivec
		WHEN id % 1000 = 8 THEN NULL
		WHEN id = 9 THEN array_fill(1e20, '{48}')::hbivec
		ELSE ARRAY(SELECT hashint4(id % 300 * 48 + j) % 1000 / (2.0 + j) + hashint4(-id * 48 - j) % 1000 / 900.0
			FROM generate_series(1, 48) j)::hbivec
	END::hbivec(48) AS v,
	format('[{%s:%s, %s:9}]', id % 31, 1 + id % 53, 31 + id % 33)::colorhist AS hist
FROM generate_series(1, 3000) id;
ALTER TABLE items SET (autovacuum_enabled = off);
CREATE INDEX items_l2 ON items USING hbi (v);
CREATE INDEX items_cosine ON items USING hbi (v hbivec_cosine_ops);
CREATE INDEX items_ip ON items USING hbi (v hbivec_ip_ops);
CREATE INDEX items_l1 ON items USING hbi (v hbivec_l1_ops);
CREATE INDEX items_hist ON items USING hbi (hist);
INSERT INTO items SELECT id + 3000, owner, v * 1.001, hist FROM items WHERE id <= 200;
DELETE FROM items WHERE id % 17 = 0;
CREATE TABLE asks AS SELECT * FROM items WHERE id <= 150;
ANALYZE items, asks;

EXPLAIN (COSTS off) SELECT a.id, b.id FROM asks a JOIN items b ON a.v <=> b.v <= 0.001 AND a.id < b.id;
SELECT jsonb_path_query_first(pg_temp.plan('SELECT FROM asks a LEFT JOIN items b ON a.v <-> b.v < 6', 'ANALYZE'),
	'$.Plans[0]') AS batch \gset
SELECT key, :'batch'::jsonb->key FROM unnest('{Batches, Passes, Batched Searches, Lone Searches}'::text[]) key;

-- Radius joins
SELECT pg_temp.join_outcome(query), query FROM (VALUES
	('SELECT a.id, b.id FROM asks a JOIN items b ON a.v <-> b.v <= 6 AND a.id < b.id'),
	('SELECT a.id, b.id FROM asks a LEFT JOIN items b ON l2_within(a.v, b.v, a.owner)'),
	('SELECT a.id, b.id FROM asks a JOIN items b ON 1 - (a.v <=> b.v) > 0.999'),
	('SELECT a.id, b.id FROM asks a JOIN items b ON cosine_similarity(a.v, b.v) > 0.999'),
	('SELECT a.id, b.id FROM asks a JOIN items b ON inner_product(a.v, b.v) > 150000'),
	('SELECT a.id, b.id FROM asks a JOIN items b ON a.v <+> b.v < 35'),
	('SELECT a.id, b.id FROM asks a JOIN items b ON a.hist <-> b.hist < 0.05'),
	('SELECT a.id FROM asks a WHERE EXISTS (SELECT FROM items b WHERE a.v <-> b.v < 5 AND b.id > a.id)'),
	('SELECT a.id FROM asks a WHERE NOT EXISTS (SELECT FROM items b WHERE a.v <-> b.v < 5 AND b.id > a.id)'),
	('SELECT a.id FROM asks a WHERE NOT EXISTS (SELECT FROM items b WHERE a.v <-> b.v < 150 + a.owner AND b.id % 97 - a.id = 0)'),
	('SELECT a.id, n.* FROM asks a, LATERAL (SELECT count(*) FROM items b WHERE a.v <-> b.v < 6) n')
) q(query);

-- Nearest rows
SELECT pg_temp.join_outcome(format('SELECT a.id, n.* FROM asks a LEFT JOIN LATERAL (%s) n ON true', query)), query FROM (VALUES
	('SELECT b.v <-> a.v FROM items b ORDER BY 1 LIMIT 5'),
	('SELECT b.v <#> a.v FROM items b ORDER BY 1 LIMIT 5 OFFSET 20'),
	('SELECT b.v <+> a.v FROM items b ORDER BY 1 LIMIT 5'),
	('SELECT b.hist <-> a.hist FROM items b ORDER BY 1 LIMIT 5'),
	('SELECT b.id FROM items b WHERE b.id <> a.id ORDER BY b.v <=> a.v, b.id LIMIT 5'),
	('SELECT b.id FROM items b WHERE b.id % 3 = a.id % 3 ORDER BY b.v <=> a.v, b.id LIMIT 5'),
	('SELECT b.id FROM items b ORDER BY 1 - (b.v <=> a.v) DESC, b.id LIMIT 12'),
	('SELECT b.id FROM items b WHERE b.v <-> a.v < 5 ORDER BY b.v <-> a.v, b.id LIMIT 8'),
	('SELECT b.v <-> a.v FROM items b ORDER BY 1 LIMIT a.owner * 3'),
	('SELECT b.v <-> a.v FROM items b ORDER BY 1 FETCH FIRST 2 ROWS WITH TIES')
) q(query);

-- A list that is too short ends in NaN and NULL.
CREATE TABLE handful AS SELECT * FROM items WHERE id <= 12;
CREATE INDEX ON handful USING hbi (v hbivec_cosine_ops);
SET enable_sort = off;
SELECT pg_temp.join_outcome('SELECT a.id, n.* FROM asks a, LATERAL (SELECT b.v <=> a.v FROM handful b ORDER BY 1 LIMIT 12) n');
RESET enable_sort;

-- Candidates that do not fit are found in more passes, or alone.
SET work_mem = '64kB';
SELECT pg_temp.join_outcome(format('SELECT a.id, b.id FROM asks a LEFT JOIN items b ON a.v <-> b.v < %s + a.owner WHERE a.id < 60', radius))
FROM unnest('{380, 600}'::int[]) radius;
RESET work_mem;

-- A generic plan for an array, and a value of other dimensions in it.
SET plan_cache_mode = force_generic_plan;
PREPARE many(hbivec[], int) AS
SELECT count(*), sum(n.id) FROM unnest($1) q(v), LATERAL (SELECT id FROM items b ORDER BY b.v <-> q.v, id LIMIT $2) n;
SELECT array_agg(v) AS vectors FROM asks WHERE id > 10 \gset
SELECT pg_temp.plan(format('EXECUTE many(%L, 3)', :'vectors'), 'ANALYZE') @? '$.** ? (@."Batched Searches" > 120)';
EXECUTE many(:'vectors', 3);
EXECUTE many(:'vectors'::hbivec[] || '[1,2]'::hbivec, 3);
SET mmidx.enable_batch_join = off;
DISCARD PLANS;
EXECUTE many(:'vectors', 3);
RESET mmidx.enable_batch_join;
RESET plan_cache_mode;

-- Reading ahead must not show, and a condition still shields what would fail.
CREATE SEQUENCE tickets;
SELECT pg_temp.join_outcome(query), query FROM (VALUES
	('SELECT a.t = currval(''tickets'') FROM (SELECT nextval(''tickets'') t, * FROM asks) a, LATERAL (SELECT FROM items b ORDER BY b.v <-> a.v LIMIT 1) n'),
	('SELECT a.id FROM (SELECT * FROM (SELECT * FROM asks FOR UPDATE) l LIMIT 99) a, LATERAL (SELECT FROM items b ORDER BY b.v <-> a.v LIMIT 1) n'),
	('SELECT a.id FROM asks a, LATERAL (SELECT FROM (SELECT FROM items b WHERE b.v <-> a.v < 9 / a.owner LIMIT 1) i WHERE a.owner <> 0 OFFSET 0) n'),
	('SELECT a.id FROM asks a, LATERAL (SELECT FROM items b WHERE b.v <-> a.v < 9 / a.owner LIMIT a.owner) n')
) q(query);

-- Without an index, the same goes for the join's other clauses, the table's own, and a costly output.
CREATE TABLE hashes AS SELECT id, owner, binary_quantize(v)::bitsignature AS sig FROM items;
INSERT INTO hashes VALUES (0, -1, '1');
CREATE TABLE asked AS SELECT * FROM hashes WHERE id BETWEEN 1 AND 100;
ANALYZE hashes, asked;
CREATE FUNCTION costly(id int) RETURNS int LANGUAGE plpgsql STABLE AS 'BEGIN RETURN 1 / (id - 2999); END';
SELECT pg_temp.join_outcome(query), query FROM (VALUES
	('SELECT a.id, b.id FROM asked a LEFT JOIN hashes b ON hamming_within(a.sig, b.sig, 1) AND b.owner + 1 + 0 > 0'),
	('SELECT a.id, b.id FROM asked a LEFT JOIN hashes b ON a.owner <> 0 AND a.sig <~> b.sig <= 2 / a.owner AND b.owner >= 0'),
	('SELECT a.id, b.id FROM asked a LEFT JOIN hashes b ON a.sig <~> b.sig <= 2 / a.owner AND b.id + 0 < 0'),
	('SELECT a.id, n.* FROM asked a, LATERAL (SELECT costly(id) FROM hashes b WHERE owner >= 0 ORDER BY a.sig <~> b.sig, id LIMIT 2) n')
) q(query);

-- The genetic optimizer frees what each of its trials has allocated.
CREATE TABLE heaps (LIKE hashes) PARTITION BY HASH (id);
CREATE TABLE heap_0 PARTITION OF heaps FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE heap_1 PARTITION OF heaps FOR VALUES WITH (MODULUS 2, REMAINDER 1);
DELETE FROM hashes WHERE id = 0;
INSERT INTO heaps TABLE hashes;
ANALYZE heaps;
SET geqo_threshold = 2;
SELECT pg_temp.join_outcome(format('SELECT a.id, b.id FROM asked a JOIN %s b ON a.sig <~> b.sig <= 1
	JOIN items i ON i.id = b.id JOIN asks j ON j.id = a.id', name))
FROM unnest('{hashes, heaps}'::text[]) name;
RESET geqo_threshold;

-- Workers share the outer rows, unless the subquery has workers of its own or cannot run in one.
ALTER FUNCTION pg_temp.join_outcome SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
CREATE FUNCTION restricted(n int) RETURNS int LANGUAGE plpgsql STABLE PARALLEL RESTRICTED AS 'BEGIN RETURN n; END';
CREATE TABLE owners AS SELECT i % 10 AS owner, i AS serial FROM generate_series(1, 20000) i;
ANALYZE owners;
SELECT pg_temp.join_outcome(query), query FROM (VALUES
	('SELECT a.id, b.id FROM items a JOIN items b ON a.v <-> b.v < 4'),
	('SELECT a.id, n.* FROM items a, LATERAL (SELECT b.v <-> a.v FROM items b WHERE b.id <> a.id ORDER BY 1 LIMIT 2) n WHERE a.id > 2000'),
	('SELECT a.id, n.* FROM asks a, LATERAL (SELECT restricted(b.owner * 0), b.v <-> a.v FROM items b ORDER BY 2 LIMIT 2) n'),
	('SELECT a.id, n.* FROM asks a, LATERAL (SELECT b.v <-> a.v FROM items b JOIN owners o ON o.owner >= b.owner
	WHERE o.serial = 7 ORDER BY 1 LIMIT 2) n')
) q(query);
ALTER FUNCTION pg_temp.join_outcome SET max_parallel_workers_per_gather = 0;

-- Partitions, on either side
CREATE TABLE shelves (LIKE items) PARTITION BY HASH (id);
CREATE TABLE shelf_0 PARTITION OF shelves FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE shelf_1 PARTITION OF shelves FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO shelves TABLE items;
CREATE INDEX ON shelves USING hbi (v);
ANALYZE shelves;
SELECT pg_temp.join_outcome('SELECT a.id, b.id FROM asks a LEFT JOIN shelves b ON a.v <-> b.v < 6');
SELECT pg_temp.join_outcome('SELECT a.id, n.* FROM asks a, LATERAL (SELECT b.v <-> a.v FROM shelves b ORDER BY 1 LIMIT 3) n');
SELECT pg_temp.plan('DELETE FROM shelves a WHERE NOT EXISTS (SELECT FROM items b WHERE a.v <-> b.v < 1)', 'VERBOSE')->>'Operation';

-- Row security: the policy comes before the query's functions, and no count depends on hidden rows.
CREATE ROLE regress_joiner;
GRANT SELECT ON items, asks TO regress_joiner;
CREATE POLICY most ON items USING (owner > 1);
ALTER TABLE items ENABLE ROW LEVEL SECURITY;
CREATE FUNCTION pry(owner int) RETURNS bool LANGUAGE plpgsql STABLE COST 0.001 AS 'BEGIN RETURN 9 / (owner / 2) > 0; END';
SET ROLE regress_joiner;
SELECT pg_temp.join_outcome('SELECT a.id, b.id FROM asks a LEFT JOIN items b ON a.v <-> b.v < 6 AND pry(b.owner)');
SELECT pg_temp.join_outcome('SELECT a.id, n.* FROM asks a, LATERAL (SELECT b.v <-> a.v FROM items b WHERE pry(b.owner) ORDER BY 1 LIMIT 3) n');
RESET ROLE;

DROP TABLE items, asks, handful, hashes, asked, heaps, shelves, owners;
DROP SEQUENCE tickets;
DROP FUNCTION costly, pry, restricted;
DROP ROLE regress_joiner;
