-- Since 0.2.0.
CREATE FUNCTION hbivec(jsonb, int, bool) RETURNS hbivec
	AS 'MODULE_PATHNAME', 'hbivec_from_jsonb' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec(jsonb, int, bool) IS 'convert jsonb to hbivec';
CREATE CAST (jsonb AS hbivec) WITH FUNCTION hbivec(jsonb, int, bool) AS ASSIGNMENT;
COMMENT ON CAST (jsonb AS hbivec) IS 'convert jsonb to hbivec';

