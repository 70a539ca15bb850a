-- Since 0.2.0.
CREATE FUNCTION binary_quantize(hbivec) RETURNS bitsignature
	AS 'MODULE_PATHNAME', 'hbivec_binary_quantize' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION binary_quantize(hbivec) IS 'a bit for each value, set if that is above zero';

