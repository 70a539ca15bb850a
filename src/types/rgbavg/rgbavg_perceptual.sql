-- Since 0.2.0.

CREATE FUNCTION oklab(rgbavg) RETURNS hbivec
	AS 'MODULE_PATHNAME', 'rgbavg_oklab' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 10;
COMMENT ON FUNCTION oklab(rgbavg) IS 'lightness, a and b of an sRGB colour in Oklab';

CREATE FUNCTION ciede2000(a rgbavg, b rgbavg) RETURNS float8
	AS 'MODULE_PATHNAME', 'rgbavg_ciede2000' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 40;
COMMENT ON FUNCTION ciede2000(rgbavg, rgbavg) IS 'CIEDE2000 difference of two sRGB colours';
