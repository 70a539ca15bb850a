CREATE FUNCTION mmidx_distance_support(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION mmidx_distance_support(internal) IS 'planner support for distance functions';

CREATE FUNCTION mmidx_within_support(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION mmidx_within_support(internal) IS 'planner support for *_within functions';

