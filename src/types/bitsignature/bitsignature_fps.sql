-- Since 0.2.0.
CREATE FUNCTION bitsignature_from_fps(hex text) RETURNS bitsignature
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_from_fps(text) IS
	'a fingerprint in the order of FPS files, where each byte starts at its low bit';

CREATE FUNCTION bitsignature_from_fps(hex text, width int) RETURNS bitsignature
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_from_fps(text, int) IS
	'a fingerprint in the order of FPS files, less the zeros that pad it beyond the width';

CREATE FUNCTION to_fps(bitsignature) RETURNS text
	AS 'MODULE_PATHNAME', 'bitsignature_to_fps' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION to_fps(bitsignature) IS 'hexadecimal digits in the order of FPS files';

