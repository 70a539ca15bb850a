CREATE FUNCTION colorhist_hbi_vector(colorhist) RETURNS hbivec
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 30;
COMMENT ON FUNCTION colorhist_hbi_vector(colorhist) IS 'hbi support';

CREATE FUNCTION colorhist_hbi_slack() RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION colorhist_hbi_slack() IS 'hbi support';

CREATE FUNCTION colorhist_hbi_sketch(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION colorhist_hbi_sketch(internal) IS 'hbi support';

CREATE OPERATOR CLASS colorhist_ops DEFAULT FOR TYPE colorhist USING hbi AS
	OPERATOR 1 <-> FOR ORDER BY pg_catalog.float_ops,
	OPERATOR 2 <<->> (colorhist, colorhist_ball),
	FUNCTION 1 colorhist_hbi_vector(colorhist),
	FUNCTION 2 colorhist_hbi_slack(),
	FUNCTION 3 colorhist_hbi_sketch(internal);
COMMENT ON OPERATOR CLASS colorhist_ops USING hbi IS 'near and nearest histograms';
COMMENT ON OPERATOR FAMILY colorhist_ops USING hbi IS 'near and nearest histograms';

CREATE OPERATOR CLASS colorhist_level1_ops FOR TYPE colorhist USING hbi AS
	OPERATOR 1 <-> FOR ORDER BY pg_catalog.float_ops,
	OPERATOR 2 <<->> (colorhist, colorhist_ball),
	FUNCTION 1 colorhist_hbi_vector(colorhist),
	FUNCTION 2 colorhist_hbi_slack();
COMMENT ON OPERATOR CLASS colorhist_level1_ops USING hbi IS
	'a smaller index, which filters by level 1 alone';
COMMENT ON OPERATOR FAMILY colorhist_level1_ops USING hbi IS
	'a smaller index, which filters by level 1 alone';

