-- Since 0.2.0.

-- A function with an error column is not immutable: a limit or a killed helper can fill it.
CREATE FUNCTION image_features(
	image bytea, levels int DEFAULT 3,
	srgb bool DEFAULT false, background rgbavg DEFAULT '#fff', "trim" bool DEFAULT false,
	OUT format text, OUT width int, OUT height int,
	OUT average rgbavg, OUT hist colorhist, OUT hash bitsignature, OUT error text)
	RETURNS record
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE
	COST 50000;
COMMENT ON FUNCTION image_features(bytea, int, bool, rgbavg, bool) IS
	'mean colour, histograms and hash of a picture file, or what is wrong with it';

CREATE FUNCTION image_hashes(
	image bytea,
	srgb bool DEFAULT false, background rgbavg DEFAULT '#fff', "trim" bool DEFAULT false)
	RETURNS bitsignature[]
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 50000;
COMMENT ON FUNCTION image_hashes(bytea, bool, rgbavg, bool) IS
	'hashes of the eight rotations and mirrors of a picture file';

CREATE FUNCTION image_palette(
	image bytea, colors int DEFAULT 8,
	srgb bool DEFAULT false, background rgbavg DEFAULT '#fff', "trim" bool DEFAULT false)
	RETURNS TABLE (color rgbavg, share float8)
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 50000 ROWS 8;
COMMENT ON FUNCTION image_palette(bytea, int, bool, rgbavg, bool) IS
	'main colours of a picture file, and their shares of its pixels';

CREATE FUNCTION image_summary(
	image bytea, colors int DEFAULT 32,
	srgb bool DEFAULT false, background rgbavg DEFAULT '#fff',
	OUT format text, OUT width int, OUT height int, OUT hist colorhist,
	OUT hashes bitsignature[], OUT details bitsignature[],
	OUT palette rgbavg[], OUT shares float8[], OUT error text)
	RETURNS record
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE
	COST 50000;
COMMENT ON FUNCTION image_summary(bytea, int, bool, rgbavg) IS
	'what finds the copies, likes and colours of a picture file, or what is wrong with it';

CREATE FUNCTION image_thumbnail(
	image bytea, side int DEFAULT 192,
	srgb bool DEFAULT false, background rgbavg DEFAULT '#fff',
	OUT width int, OUT height int, OUT rgb bytea)
	RETURNS record
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 50000;
COMMENT ON FUNCTION image_thumbnail(bytea, int, bool, rgbavg) IS
	'pixels of a small upright copy of a picture file';
