CREATE TYPE colorhist;

CREATE FUNCTION colorhist_in(cstring) RETURNS colorhist
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION colorhist_in(cstring) IS 'I/O';

CREATE FUNCTION colorhist_out(colorhist) RETURNS cstring
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION colorhist_out(colorhist) IS 'I/O';

CREATE FUNCTION colorhist_recv(internal) RETURNS colorhist
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION colorhist_recv(internal) IS 'I/O';

CREATE FUNCTION colorhist_send(colorhist) RETURNS bytea
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION colorhist_send(colorhist) IS 'I/O';

-- With main storage, the picture in a wide row moves out of line before its histogram does.
CREATE TYPE colorhist (
	INPUT = colorhist_in, OUTPUT = colorhist_out, RECEIVE = colorhist_recv, SEND = colorhist_send,
	ALIGNMENT = int4, STORAGE = main);
COMMENT ON TYPE colorhist IS '64-bin colour histograms of a picture, on grids of up to 8 x 8 cells';

CALL mmidx_declare_ordering('colorhist'::name);

-- Features of a picture

CREATE FUNCTION colorhist(image bytea, levels int DEFAULT 3) RETURNS colorhist
	AS 'MODULE_PATHNAME', 'colorhist_from_image' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 50000;
COMMENT ON FUNCTION colorhist(bytea, int) IS 'colour histograms of a picture file';

CREATE FUNCTION colorhist_from_pixels(
	rgb bytea, width int, height int, levels int DEFAULT 3)
	RETURNS colorhist
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 5000;
COMMENT ON FUNCTION colorhist_from_pixels(bytea, int, int, int) IS
	'colour histograms of rows of red, green and blue bytes';

CREATE FUNCTION image_average(image bytea) RETURNS rgbavg
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 50000;
COMMENT ON FUNCTION image_average(bytea) IS 'mean colour of a picture file';

CREATE FUNCTION image_hash(image bytea) RETURNS bitsignature
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 50000;
COMMENT ON FUNCTION image_hash(bytea) IS '64-bit DCT hash of a picture file';

CREATE FUNCTION image_verify(
	image bytea, OUT format text, OUT width int, OUT height int)
	RETURNS record
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 50000;
COMMENT ON FUNCTION image_verify(bytea) IS
	'decode a whole picture file, and give its format and upright size';

-- Parts

CREATE FUNCTION hist_levels(h colorhist) RETURNS int
	AS 'MODULE_PATHNAME', 'colorhist_levels' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hist_levels(colorhist) IS 'number of levels';

CREATE FUNCTION hist_level(h colorhist, level int) RETURNS colorhist
	AS 'MODULE_PATHNAME', 'colorhist_level' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 30;
COMMENT ON FUNCTION hist_level(colorhist, int) IS 'the levels from 1 to the given one';

CREATE FUNCTION hist_region(h colorhist, x0 int, y0 int, x1 int, y1 int) RETURNS colorhist
	AS 'MODULE_PATHNAME', 'colorhist_region' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 50;
COMMENT ON FUNCTION hist_region(colorhist, int, int, int, int) IS
	'one-level histogram of a rectangle of finest cells';

CREATE FUNCTION hist_shares(h colorhist) RETURNS float8[]
	AS 'MODULE_PATHNAME', 'colorhist_shares' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 50;
COMMENT ON FUNCTION hist_shares(colorhist) IS 'share of the pixels in each of the 64 bins';

CREATE FUNCTION rgbavg(h colorhist) RETURNS rgbavg
	AS 'MODULE_PATHNAME', 'colorhist_to_rgbavg' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg(colorhist) IS 'mean of the bin centres';
CREATE CAST (colorhist AS rgbavg) WITH FUNCTION rgbavg(colorhist);
COMMENT ON CAST (colorhist AS rgbavg) IS 'mean of the bin centres';

CREATE FUNCTION color_share(h colorhist, color rgbavg, tolerance float8) RETURNS float8
	AS 'MODULE_PATHNAME', 'colorhist_color_share' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 30;
COMMENT ON FUNCTION color_share(colorhist, rgbavg, float8) IS
	'fraction of the pixels in the bins that are near a colour';

-- Distances

CREATE FUNCTION hist_distance(a colorhist, b colorhist) RETURNS float8
	AS 'MODULE_PATHNAME', 'colorhist_distance' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 120 SUPPORT mmidx_distance_support;
COMMENT ON FUNCTION hist_distance(colorhist, colorhist) IS
	'distance at the finest level that both have';
CREATE OPERATOR <-> (
	LEFTARG = colorhist, RIGHTARG = colorhist, FUNCTION = hist_distance, COMMUTATOR = <-> );
COMMENT ON OPERATOR <-> (colorhist, colorhist) IS 'distance at the finest level that both have';

CREATE FUNCTION hist_distance(a colorhist, b colorhist, level int) RETURNS float8
	AS 'MODULE_PATHNAME', 'colorhist_distance_at' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 60;
COMMENT ON FUNCTION hist_distance(colorhist, colorhist, int) IS 'distance at a level';

-- Radius search

CREATE TYPE colorhist_ball AS (center colorhist, radius float8);
COMMENT ON TYPE colorhist_ball IS 'the histograms within a radius of a centre';

CREATE FUNCTION hist_within(a colorhist, b colorhist, eps float8) RETURNS bool
	AS 'MODULE_PATHNAME', 'colorhist_within' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 20 SUPPORT mmidx_within_support;
COMMENT ON FUNCTION hist_within(colorhist, colorhist, float8) IS 'distance is at most eps';

CREATE FUNCTION hist_within(colorhist, colorhist_ball) RETURNS bool
	AS 'MODULE_PATHNAME', 'colorhist_within_ball' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 20 SUPPORT mmidx_distance_support;
COMMENT ON FUNCTION hist_within(colorhist, colorhist_ball) IS 'implementation of <<->> operator';
CREATE OPERATOR <<->> (
	LEFTARG = colorhist, RIGHTARG = colorhist_ball, FUNCTION = hist_within,
	RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR <<->> (colorhist, colorhist_ball) IS 'lies in the ball';

-- Sub-image search

CREATE FUNCTION hist_padded_distance(
	region colorhist, crop colorhist, coverage float8)
	RETURNS float8
	AS 'MODULE_PATHNAME', 'colorhist_padded_distance' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 500;
COMMENT ON FUNCTION hist_padded_distance(colorhist, colorhist, float8) IS
	'least distance from a region to a crop that is padded to fill it';

CREATE FUNCTION subimage_match(
	picture colorhist, crop colorhist, width_share float8 DEFAULT NULL,
	height_share float8 DEFAULT NULL, OUT x0 int, OUT y0 int, OUT x1 int, OUT y1 int,
	OUT distance float8)
	RETURNS record
	AS 'MODULE_PATHNAME', 'colorhist_subimage_match' LANGUAGE C IMMUTABLE PARALLEL SAFE
	COST 10000;
COMMENT ON FUNCTION subimage_match(colorhist, colorhist, float8, float8) IS
	'where in a picture a crop fits best, and how well';
