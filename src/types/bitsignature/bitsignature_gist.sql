CREATE FUNCTION bitsignature_gist_consistent(internal, bitsignature, smallint, oid, internal)
	RETURNS bool
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_gist_consistent(internal, bitsignature, smallint, oid, internal) IS
	'GiST support';

CREATE FUNCTION bitsignature_gist_union(internal, internal) RETURNS bytea
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_gist_union(internal, internal) IS 'GiST support';

CREATE FUNCTION bitsignature_gist_compress(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_gist_compress(internal) IS 'GiST support';

CREATE FUNCTION bitsignature_gist_penalty(internal, internal, internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_gist_penalty(internal, internal, internal) IS 'GiST support';

CREATE FUNCTION bitsignature_gist_picksplit(internal, internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_gist_picksplit(internal, internal) IS 'GiST support';

CREATE FUNCTION bitsignature_gist_same(bytea, bytea, internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_gist_same(bytea, bytea, internal) IS 'GiST support';

CREATE FUNCTION bitsignature_gist_distance(internal, bitsignature, smallint, oid, internal)
	RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_gist_distance(internal, bitsignature, smallint, oid, internal) IS
	'GiST support';

CREATE FUNCTION bitsignature_gist_fetch(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_gist_fetch(internal) IS 'GiST support';

CREATE OPERATOR CLASS bitsignature_ops DEFAULT FOR TYPE bitsignature USING gist AS
	OPERATOR 1 @>, OPERATOR 2 <@, OPERATOR 3 &&, OPERATOR 4 =,
	OPERATOR 5 <<~>> (bitsignature, bitsignature_ball),
	OPERATOR 6 <<%>> (bitsignature, bitsignature_ball),
	OPERATOR 7 <~> FOR ORDER BY pg_catalog.float_ops,
	OPERATOR 8 <%> FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 bitsignature_gist_consistent(internal, bitsignature, smallint, oid, internal),
	FUNCTION 2 bitsignature_gist_union(internal, internal),
	FUNCTION 3 bitsignature_gist_compress(internal),
	FUNCTION 5 bitsignature_gist_penalty(internal, internal, internal),
	FUNCTION 6 bitsignature_gist_picksplit(internal, internal),
	FUNCTION 7 bitsignature_gist_same(bytea, bytea, internal),
	FUNCTION 8 bitsignature_gist_distance(internal, bitsignature, smallint, oid, internal),
	FUNCTION 9 bitsignature_gist_fetch(internal),
	STORAGE bytea;
COMMENT ON OPERATOR CLASS bitsignature_ops USING gist IS 'signature tree';
COMMENT ON OPERATOR FAMILY bitsignature_ops USING gist IS 'signature tree';

