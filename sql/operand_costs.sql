-- A distance costs more the wider its operands are, and much more if they are TOASTed.
\pset format unaligned
\pset tuples_only on
SET jit = off;
SELECT FROM setseed(0.3);

-- What a distance adds to the cost of reading each row, in units of cpu_operator_cost
CREATE FUNCTION pg_temp.cost_per_row(tab text, expression text) RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
	bare jsonb;
	loaded jsonb;
BEGIN
	EXECUTE format('EXPLAIN (FORMAT JSON) SELECT FROM %I', tab) INTO bare;
	EXECUTE format('EXPLAIN (FORMAT JSON) SELECT %s FROM %I', expression, tab) INTO loaded;
	RETURN ((loaded #> '{0,Plan,Total Cost}')::numeric - (bare #> '{0,Plan,Total Cost}')::numeric) /
		(bare #> '{0,Plan,Plan Rows}')::numeric / current_setting('cpu_operator_cost')::numeric;
END
$$;
CREATE FUNCTION pg_temp.noise(dims int) RETURNS hbivec LANGUAGE sql
RETURN ARRAY(SELECT random() FROM generate_series(1, dims))::hbivec;

CREATE TEMP TABLE short (v hbivec(3));
CREATE TEMP TABLE inline (v hbivec(1536));
CREATE TEMP TABLE packed (v hbivec(1536));
CREATE TEMP TABLE moved (v hbivec(1536));
CREATE TEMP TABLE huge (v hbivec);
ALTER TABLE moved ALTER v SET STORAGE external;
INSERT INTO short SELECT pg_temp.noise(3) FROM generate_series(1, 50);
INSERT INTO inline SELECT pg_temp.noise(1536) FROM generate_series(1, 50);
INSERT INTO packed SELECT array_fill(i, '{1536}') FROM generate_series(1, 50) i;
INSERT INTO moved SELECT v::text::hbivec FROM inline;
INSERT INTO huge SELECT pg_temp.noise(4096) FROM generate_series(1, 50);

CREATE TEMP VIEW costs AS
SELECT tab, CASE WHEN cost < 5 THEN 'trivial' WHEN cost < 100 THEN 'in memory' ELSE 'detoasting' END
FROM (VALUES ('short', 3), ('inline', 1536), ('packed', 1536), ('moved', 1536), ('huge', 4096)) t(tab, dims),
	pg_temp.cost_per_row(tab, format('v <-> %L', pg_temp.noise(dims))) cost;

-- Only ANALYZE can tell that values compress.
TABLE costs;
ANALYZE short, inline, packed, moved, huge;
TABLE costs;

-- Without a constant the declared width tells, and each fetch counts.
SELECT pg_temp.cost_per_row('moved', 'v <=> v') / pg_temp.cost_per_row('moved', 'v <=> (SELECT NULL::hbivec)')
	BETWEEN 1.5 AND 2;
