CREATE FUNCTION string2d_gin_extract_value(string2d, internal, internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION string2d_gin_extract_value(string2d, internal, internal) IS 'GIN support';

-- Stable, because mmidx.layout_probe_objects chooses among its keys.
CREATE FUNCTION string2d_gin_extract_query(
		string2d, internal, int2, internal, internal, internal, internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION string2d_gin_extract_query(
	string2d, internal, int2, internal, internal, internal, internal) IS 'GIN support';

CREATE FUNCTION string2d_gin_triconsistent(
		internal, int2, string2d, int4, internal, internal, internal) RETURNS "char"
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION string2d_gin_triconsistent(
	internal, int2, string2d, int4, internal, internal, internal) IS 'GIN support';

CREATE OPERATOR CLASS string2d_ops DEFAULT FOR TYPE string2d USING gin AS
	OPERATOR 1 @>~, OPERATOR 2 @>, OPERATOR 3 @>=, OPERATOR 4 =,
	FUNCTION 1 pg_catalog.btint4cmp(int4, int4),
	FUNCTION 2 string2d_gin_extract_value(string2d, internal, internal),
	FUNCTION 3 string2d_gin_extract_query(
		string2d, internal, int2, internal, internal, internal, internal),
	FUNCTION 6 string2d_gin_triconsistent(
		internal, int2, string2d, int4, internal, internal, internal),
	STORAGE int4;
COMMENT ON OPERATOR CLASS string2d_ops USING gin IS 'the 2-D-S tree';
COMMENT ON OPERATOR FAMILY string2d_ops USING gin IS 'the 2-D-S tree';
