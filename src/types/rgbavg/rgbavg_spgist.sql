CREATE FUNCTION rgbavg_spgist_config(internal, internal) RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_spgist_config(internal, internal) IS 'SP-GiST support';

CREATE FUNCTION rgbavg_spgist_choose(internal, internal) RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_spgist_choose(internal, internal) IS 'SP-GiST support';

CREATE FUNCTION rgbavg_spgist_picksplit(internal, internal) RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_spgist_picksplit(internal, internal) IS 'SP-GiST support';

CREATE FUNCTION rgbavg_spgist_inner_consistent(internal, internal) RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_spgist_inner_consistent(internal, internal) IS 'SP-GiST support';

CREATE FUNCTION rgbavg_spgist_leaf_consistent(internal, internal) RETURNS bool
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_spgist_leaf_consistent(internal, internal) IS 'SP-GiST support';

CREATE OPERATOR CLASS rgbavg_ops DEFAULT FOR TYPE rgbavg USING spgist AS
	OPERATOR 1 =,
	OPERATOR 2 <<->> (rgbavg, rgbavg_ball),
	OPERATOR 3 <-> FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 rgbavg_spgist_config(internal, internal),
	FUNCTION 2 rgbavg_spgist_choose(internal, internal),
	FUNCTION 3 rgbavg_spgist_picksplit(internal, internal),
	FUNCTION 4 rgbavg_spgist_inner_consistent(internal, internal),
	FUNCTION 5 rgbavg_spgist_leaf_consistent(internal, internal);
COMMENT ON OPERATOR CLASS rgbavg_ops USING spgist IS 'octree of colours';
COMMENT ON OPERATOR FAMILY rgbavg_ops USING spgist IS 'octree of colours';

