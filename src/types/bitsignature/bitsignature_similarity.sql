-- Since 0.2.0.

CREATE FUNCTION jaccard_similarity(bitsignature, bitsignature) RETURNS float8
	AS 'MODULE_PATHNAME', 'bitsignature_jaccard_similarity' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	SUPPORT mmidx_distance_support;
COMMENT ON FUNCTION jaccard_similarity(bitsignature, bitsignature) IS
	'bits set in both, over bits set in either';

