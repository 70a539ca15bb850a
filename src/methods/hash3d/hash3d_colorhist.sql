CREATE FUNCTION colorhist_hash3d_mapping(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION colorhist_hash3d_mapping(internal) IS 'hash3d support';

CREATE FUNCTION colorhist_hash3d_sketch(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION colorhist_hash3d_sketch(internal) IS 'hash3d support';

CREATE FUNCTION colorhist_hash3d_level1_sketch(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION colorhist_hash3d_level1_sketch(internal) IS 'hash3d support';

CREATE OPERATOR CLASS colorhist_ops DEFAULT FOR TYPE colorhist USING hash3d AS
	OPERATOR 1 =,
	OPERATOR 2 <<->> (colorhist, colorhist_ball),
	OPERATOR 3 <-> FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 colorhist_hash3d_mapping(internal),
	FUNCTION 2 colorhist_hash3d_sketch(internal);
COMMENT ON OPERATOR CLASS colorhist_ops USING hash3d IS 'equal, near and nearest histograms';
COMMENT ON OPERATOR FAMILY colorhist_ops USING hash3d IS 'equal, near and nearest histograms';

CREATE OPERATOR CLASS colorhist_level1_ops FOR TYPE colorhist USING hash3d AS
	OPERATOR 1 =,
	OPERATOR 2 <<->> (colorhist, colorhist_ball),
	OPERATOR 3 <-> FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 colorhist_hash3d_mapping(internal),
	FUNCTION 2 colorhist_hash3d_level1_sketch(internal);
COMMENT ON OPERATOR CLASS colorhist_level1_ops USING hash3d IS
	'a smaller index, which filters by level 1 alone';
COMMENT ON OPERATOR FAMILY colorhist_level1_ops USING hash3d IS
	'a smaller index, which filters by level 1 alone';

