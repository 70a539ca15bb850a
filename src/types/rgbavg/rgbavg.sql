CREATE TYPE rgbavg;

CREATE FUNCTION rgbavg_in(cstring) RETURNS rgbavg
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_in(cstring) IS 'I/O';

CREATE FUNCTION rgbavg_out(rgbavg) RETURNS cstring
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_out(rgbavg) IS 'I/O';

CREATE FUNCTION rgbavg_recv(internal) RETURNS rgbavg
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_recv(internal) IS 'I/O';

CREATE FUNCTION rgbavg_send(rgbavg) RETURNS bytea
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_send(rgbavg) IS 'I/O';

CREATE TYPE rgbavg (
	INPUT = rgbavg_in, OUTPUT = rgbavg_out, RECEIVE = rgbavg_recv, SEND = rgbavg_send,
	INTERNALLENGTH = 12, ALIGNMENT = int4);
COMMENT ON TYPE rgbavg IS 'colour: red, green and blue as float4 values from 0 to 255';

CALL mmidx_declare_ordering('rgbavg'::name);

-- Building and reading a colour

CREATE FUNCTION rgbavg(r float8, g float8, b float8) RETURNS rgbavg
	AS 'MODULE_PATHNAME', 'rgbavg_from_channels' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg(float8, float8, float8) IS 'colour from its channels';

CREATE FUNCTION red(rgbavg) RETURNS real
	AS 'MODULE_PATHNAME', 'rgbavg_red' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION red(rgbavg) IS 'red channel';

CREATE FUNCTION green(rgbavg) RETURNS real
	AS 'MODULE_PATHNAME', 'rgbavg_green' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION green(rgbavg) IS 'green channel';

CREATE FUNCTION blue(rgbavg) RETURNS real
	AS 'MODULE_PATHNAME', 'rgbavg_blue' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION blue(rgbavg) IS 'blue channel';

CREATE FUNCTION to_hex(rgbavg) RETURNS text
	AS 'MODULE_PATHNAME', 'rgbavg_to_hex' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION to_hex(rgbavg) IS 'the nearest colour of the form #rrggbb';

-- Casts

CREATE FUNCTION rgbavg(real[]) RETURNS rgbavg
	AS 'MODULE_PATHNAME', 'rgbavg_from_array' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg(real[]) IS 'convert real[] to rgbavg';
CREATE CAST (real[] AS rgbavg) WITH FUNCTION rgbavg(real[]) AS ASSIGNMENT;
COMMENT ON CAST (real[] AS rgbavg) IS 'convert real[] to rgbavg';

CREATE FUNCTION rgbavg(float8[]) RETURNS rgbavg
	LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE RETURN $1::real[]::rgbavg;
COMMENT ON FUNCTION rgbavg(float8[]) IS 'convert float8[] to rgbavg';
CREATE CAST (float8[] AS rgbavg) WITH FUNCTION rgbavg(float8[]) AS ASSIGNMENT;
COMMENT ON CAST (float8[] AS rgbavg) IS 'convert float8[] to rgbavg';

CREATE FUNCTION rgbavg(int[]) RETURNS rgbavg
	LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE RETURN $1::real[]::rgbavg;
COMMENT ON FUNCTION rgbavg(int[]) IS 'convert int[] to rgbavg';
CREATE CAST (int[] AS rgbavg) WITH FUNCTION rgbavg(int[]) AS ASSIGNMENT;
COMMENT ON CAST (int[] AS rgbavg) IS 'convert int[] to rgbavg';

CREATE FUNCTION rgbavg(numeric[]) RETURNS rgbavg
	LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE RETURN $1::real[]::rgbavg;
COMMENT ON FUNCTION rgbavg(numeric[]) IS 'convert numeric[] to rgbavg';
CREATE CAST (numeric[] AS rgbavg) WITH FUNCTION rgbavg(numeric[]) AS ASSIGNMENT;
COMMENT ON CAST (numeric[] AS rgbavg) IS 'convert numeric[] to rgbavg';

CREATE FUNCTION rgbavg_to_array(rgbavg) RETURNS real[]
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_to_array(rgbavg) IS 'convert rgbavg to real[]';
CREATE CAST (rgbavg AS real[]) WITH FUNCTION rgbavg_to_array(rgbavg) AS ASSIGNMENT;
COMMENT ON CAST (rgbavg AS real[]) IS 'convert rgbavg to real[]';

-- The average

CREATE FUNCTION rgbavg_accum(float8[], rgbavg) RETURNS float8[]
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_accum(float8[], rgbavg) IS 'aggregate transition function';

CREATE FUNCTION rgbavg_combine(float8[], float8[]) RETURNS float8[]
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_combine(float8[], float8[]) IS 'aggregate combine function';

CREATE FUNCTION rgbavg_avg(float8[]) RETURNS rgbavg
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_avg(float8[]) IS 'aggregate final function';

CREATE AGGREGATE avg(rgbavg) (
	STYPE = float8[], INITCOND = '{0,0,0,0}', SFUNC = rgbavg_accum, COMBINEFUNC = rgbavg_combine,
	FINALFUNC = rgbavg_avg, PARALLEL = SAFE);
COMMENT ON AGGREGATE avg(rgbavg) IS 'the mean of each channel';

-- Distance and radius search

CREATE FUNCTION color_distance(rgbavg, rgbavg) RETURNS float8
	AS 'MODULE_PATHNAME', 'rgbavg_distance' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	SUPPORT mmidx_distance_support;
COMMENT ON FUNCTION color_distance(rgbavg, rgbavg) IS 'Euclidean distance';
CREATE OPERATOR <-> (
	LEFTARG = rgbavg, RIGHTARG = rgbavg, FUNCTION = color_distance, COMMUTATOR = <-> );
COMMENT ON OPERATOR <-> (rgbavg, rgbavg) IS 'Euclidean distance';

CREATE TYPE rgbavg_ball AS (center rgbavg, radius float8);
COMMENT ON TYPE rgbavg_ball IS 'the colours within a radius of a centre';

CREATE FUNCTION color_within(a rgbavg, b rgbavg, radius float8) RETURNS bool
	AS 'MODULE_PATHNAME', 'rgbavg_within' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	SUPPORT mmidx_within_support;
COMMENT ON FUNCTION color_within(rgbavg, rgbavg, float8) IS
	'Euclidean distance is at most the radius';
CREATE FUNCTION color_within(rgbavg, rgbavg_ball) RETURNS bool
	AS 'MODULE_PATHNAME', 'rgbavg_within_ball' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	SUPPORT mmidx_distance_support;
COMMENT ON FUNCTION color_within(rgbavg, rgbavg_ball) IS 'implementation of <<->> operator';
CREATE OPERATOR <<->> (
	LEFTARG = rgbavg, RIGHTARG = rgbavg_ball, FUNCTION = color_within,
	RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR <<->> (rgbavg, rgbavg_ball) IS 'lies in the ball';

