-- Stable, because mmidx.layout_probe_objects chooses the bits that it tests.
CREATE FUNCTION string2d_gist_consistent(internal, string2d, int2, oid, internal) RETURNS bool
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION string2d_gist_consistent(internal, string2d, int2, oid, internal) IS
	'GiST support';

CREATE FUNCTION string2d_gist_union(internal, internal) RETURNS bytea
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION string2d_gist_union(internal, internal) IS 'GiST support';

CREATE FUNCTION string2d_gist_compress(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION string2d_gist_compress(internal) IS 'GiST support';

CREATE FUNCTION string2d_gist_penalty(internal, internal, internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION string2d_gist_penalty(internal, internal, internal) IS 'GiST support';

CREATE FUNCTION string2d_gist_picksplit(internal, internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION string2d_gist_picksplit(internal, internal) IS 'GiST support';

CREATE FUNCTION string2d_gist_same(bytea, bytea, internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION string2d_gist_same(bytea, bytea, internal) IS 'GiST support';

CREATE FUNCTION string2d_gist_options(internal) RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION string2d_gist_options(internal) IS 'GiST support';

CREATE OPERATOR CLASS string2d_ops DEFAULT FOR TYPE string2d USING gist AS
	OPERATOR 1 @>~, OPERATOR 2 @>, OPERATOR 3 @>=, OPERATOR 4 =,
	FUNCTION 1 string2d_gist_consistent(internal, string2d, int2, oid, internal),
	FUNCTION 2 string2d_gist_union(internal, internal),
	FUNCTION 3 string2d_gist_compress(internal),
	FUNCTION 5 string2d_gist_penalty(internal, internal, internal),
	FUNCTION 6 string2d_gist_picksplit(internal, internal),
	FUNCTION 7 string2d_gist_same(bytea, bytea, internal),
	FUNCTION 10 string2d_gist_options(internal),
	STORAGE bytea;
COMMENT ON OPERATOR CLASS string2d_ops USING gist IS 'signatures of labels and their relations';
COMMENT ON OPERATOR FAMILY string2d_ops USING gist IS 'signatures of labels and their relations';
