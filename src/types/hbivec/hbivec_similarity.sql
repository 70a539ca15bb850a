-- Since 0.2.0.

CREATE FUNCTION cosine_similarity(hbivec, hbivec) RETURNS float8
	AS 'MODULE_PATHNAME', 'hbivec_cosine_similarity' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 2 SUPPORT mmidx_distance_support;
COMMENT ON FUNCTION cosine_similarity(hbivec, hbivec) IS 'cosine of the angle; NULL for a zero vector';

