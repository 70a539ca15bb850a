\echo Use "CREATE EXTENSION mmidx" to load this file. \quit

CREATE FUNCTION mmidx_radius(radius float8) RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION mmidx_radius(float8) IS
	'its argument, unless that is NaN; guards the radius of an index condition';

