CREATE FUNCTION mmidx_check(index regclass, heapallindexed bool DEFAULT false) RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION mmidx_check(regclass, bool) IS 'raises an error if the index is corrupted';

CREATE FUNCTION mmidx_stats(index regclass,
	OUT entries bigint, OUT pages bigint, OUT load float8, OUT overflow bigint, OUT depth int,
	OUT buckets bigint, OUT free_pages bigint, OUT layout text, OUT advice text)
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION mmidx_stats(regclass) IS 'the size and shape of an index, with advice';

CREATE FUNCTION mmidx_buckets(index regclass, OUT address bigint, OUT key text, OUT entries bigint)
	RETURNS SETOF record
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION mmidx_buckets(regclass) IS 'the buckets or graph nodes of an index';

CREATE FUNCTION mmidx_last_scan(
	OUT pages_read bigint, OUT entries_examined bigint, OUT candidates bigint)
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION mmidx_last_scan() IS 'the work done by this connection''s last index scan';

