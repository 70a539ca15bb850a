CREATE TYPE hbivec;

CREATE FUNCTION hbivec_in(cstring, oid, int) RETURNS hbivec
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_in(cstring, oid, int) IS 'I/O';

CREATE FUNCTION hbivec_out(hbivec) RETURNS cstring
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_out(hbivec) IS 'I/O';

CREATE FUNCTION hbivec_recv(internal, oid, int) RETURNS hbivec
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_recv(internal, oid, int) IS 'I/O';

CREATE FUNCTION hbivec_send(hbivec) RETURNS bytea
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_send(hbivec) IS 'I/O';

CREATE FUNCTION hbivec_typmod_in(cstring[]) RETURNS int
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_typmod_in(cstring[]) IS 'I/O typmod';

-- Of the storage strategies only main both keeps a vector in its row while that
-- fits a page, and moves it out when it does not.
CREATE TYPE hbivec (
	INPUT = hbivec_in, OUTPUT = hbivec_out, RECEIVE = hbivec_recv, SEND = hbivec_send,
	TYPMOD_IN = hbivec_typmod_in, ALIGNMENT = int4, STORAGE = main);
COMMENT ON TYPE hbivec IS 'vector of 1 to 16,000 finite float4 values';

CALL mmidx_declare_ordering('hbivec'::name);

-- Casts

CREATE FUNCTION hbivec(hbivec, int, bool) RETURNS hbivec
	AS 'MODULE_PATHNAME', 'hbivec_enforce_typmod' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec(hbivec, int, bool) IS 'check the number of dimensions';
CREATE CAST (hbivec AS hbivec) WITH FUNCTION hbivec(hbivec, int, bool) AS IMPLICIT;
COMMENT ON CAST (hbivec AS hbivec) IS 'check the number of dimensions';

CREATE FUNCTION hbivec(real[], int, bool) RETURNS hbivec
	AS 'MODULE_PATHNAME', 'hbivec_from_array' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec(real[], int, bool) IS 'convert real[] to hbivec';
CREATE CAST (real[] AS hbivec) WITH FUNCTION hbivec(real[], int, bool) AS ASSIGNMENT;
COMMENT ON CAST (real[] AS hbivec) IS 'convert real[] to hbivec';

CREATE FUNCTION hbivec(float8[], int, bool) RETURNS hbivec
	AS 'MODULE_PATHNAME', 'hbivec_from_array' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec(float8[], int, bool) IS 'convert float8[] to hbivec';
CREATE CAST (float8[] AS hbivec) WITH FUNCTION hbivec(float8[], int, bool) AS ASSIGNMENT;
COMMENT ON CAST (float8[] AS hbivec) IS 'convert float8[] to hbivec';

CREATE FUNCTION hbivec(int[], int, bool) RETURNS hbivec
	AS 'MODULE_PATHNAME', 'hbivec_from_array' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec(int[], int, bool) IS 'convert int[] to hbivec';
CREATE CAST (int[] AS hbivec) WITH FUNCTION hbivec(int[], int, bool) AS ASSIGNMENT;
COMMENT ON CAST (int[] AS hbivec) IS 'convert int[] to hbivec';

CREATE FUNCTION hbivec(numeric[], int, bool) RETURNS hbivec
	AS 'MODULE_PATHNAME', 'hbivec_from_array' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec(numeric[], int, bool) IS 'convert numeric[] to hbivec';
CREATE CAST (numeric[] AS hbivec) WITH FUNCTION hbivec(numeric[], int, bool) AS ASSIGNMENT;
COMMENT ON CAST (numeric[] AS hbivec) IS 'convert numeric[] to hbivec';

CREATE FUNCTION hbivec_to_array(hbivec) RETURNS real[]
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_to_array(hbivec) IS 'convert hbivec to real[]';
CREATE CAST (hbivec AS real[]) WITH FUNCTION hbivec_to_array(hbivec) AS ASSIGNMENT;
COMMENT ON CAST (hbivec AS real[]) IS 'convert hbivec to real[]';

-- Functions of one vector

CREATE FUNCTION hbivec_dims(hbivec) RETURNS int
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_dims(hbivec) IS 'number of dimensions';

CREATE FUNCTION l2_norm(hbivec) RETURNS float8
	AS 'MODULE_PATHNAME', 'hbivec_l2_norm' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 2 SUPPORT mmidx_distance_support;
COMMENT ON FUNCTION l2_norm(hbivec) IS 'Euclidean length';

CREATE FUNCTION l2_normalize(hbivec) RETURNS hbivec
	AS 'MODULE_PATHNAME', 'hbivec_l2_normalize' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 50;
COMMENT ON FUNCTION l2_normalize(hbivec) IS
	'the vector scaled to length 1; a zero vector stays zero';

-- Distances

CREATE FUNCTION l2_distance(hbivec, hbivec) RETURNS float8
	AS 'MODULE_PATHNAME', 'hbivec_l2_distance' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 2 SUPPORT mmidx_distance_support;
COMMENT ON FUNCTION l2_distance(hbivec, hbivec) IS 'Euclidean distance';
CREATE OPERATOR <-> (
	LEFTARG = hbivec, RIGHTARG = hbivec, FUNCTION = l2_distance, COMMUTATOR = <-> );
COMMENT ON OPERATOR <-> (hbivec, hbivec) IS 'Euclidean distance';

CREATE FUNCTION l1_distance(hbivec, hbivec) RETURNS float8
	AS 'MODULE_PATHNAME', 'hbivec_l1_distance' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 2 SUPPORT mmidx_distance_support;
COMMENT ON FUNCTION l1_distance(hbivec, hbivec) IS 'taxicab distance';
CREATE OPERATOR <+> (
	LEFTARG = hbivec, RIGHTARG = hbivec, FUNCTION = l1_distance, COMMUTATOR = <+> );
COMMENT ON OPERATOR <+> (hbivec, hbivec) IS 'taxicab distance';

CREATE FUNCTION cosine_distance(hbivec, hbivec) RETURNS float8
	AS 'MODULE_PATHNAME', 'hbivec_cosine_distance' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 2 SUPPORT mmidx_distance_support;
COMMENT ON FUNCTION cosine_distance(hbivec, hbivec) IS 'cosine distance; NaN to a zero vector';
CREATE OPERATOR <=> (
	LEFTARG = hbivec, RIGHTARG = hbivec, FUNCTION = cosine_distance, COMMUTATOR = <=> );
COMMENT ON OPERATOR <=> (hbivec, hbivec) IS 'cosine distance; NaN to a zero vector';

CREATE FUNCTION negative_inner_product(hbivec, hbivec) RETURNS float8
	AS 'MODULE_PATHNAME', 'hbivec_negative_inner_product' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 2 SUPPORT mmidx_distance_support;
COMMENT ON FUNCTION negative_inner_product(hbivec, hbivec) IS 'negative inner product';
CREATE OPERATOR <#> (
	LEFTARG = hbivec, RIGHTARG = hbivec, FUNCTION = negative_inner_product, COMMUTATOR = <#> );
COMMENT ON OPERATOR <#> (hbivec, hbivec) IS 'negative inner product';

CREATE FUNCTION inner_product(hbivec, hbivec) RETURNS float8
	AS 'MODULE_PATHNAME', 'hbivec_inner_product' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 2 SUPPORT mmidx_distance_support;
COMMENT ON FUNCTION inner_product(hbivec, hbivec) IS 'inner product';

CREATE FUNCTION lp_distance(a hbivec, b hbivec, p float8) RETURNS float8
	AS 'MODULE_PATHNAME', 'hbivec_lp_distance' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 500;
COMMENT ON FUNCTION lp_distance(hbivec, hbivec, float8) IS
	'Minkowski distance of order p, from 1 to infinity';

-- Radius search

CREATE TYPE hbivec_ball AS (center hbivec, radius float8);
COMMENT ON TYPE hbivec_ball IS 'the vectors within a radius of a centre';

CREATE FUNCTION l2_within(a hbivec, b hbivec, radius float8) RETURNS bool
	AS 'MODULE_PATHNAME', 'hbivec_l2_within' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 2 SUPPORT mmidx_within_support;
COMMENT ON FUNCTION l2_within(hbivec, hbivec, float8) IS
	'Euclidean distance is at most the radius';
CREATE FUNCTION l2_within(hbivec, hbivec_ball) RETURNS bool
	AS 'MODULE_PATHNAME', 'hbivec_l2_within_ball' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 2 SUPPORT mmidx_distance_support;
COMMENT ON FUNCTION l2_within(hbivec, hbivec_ball) IS 'implementation of <<->> operator';
CREATE OPERATOR <<->> (
	LEFTARG = hbivec, RIGHTARG = hbivec_ball, FUNCTION = l2_within,
	RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR <<->> (hbivec, hbivec_ball) IS 'lies in the ball, by Euclidean distance';

CREATE FUNCTION l1_within(a hbivec, b hbivec, radius float8) RETURNS bool
	AS 'MODULE_PATHNAME', 'hbivec_l1_within' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 2 SUPPORT mmidx_within_support;
COMMENT ON FUNCTION l1_within(hbivec, hbivec, float8) IS 'taxicab distance is at most the radius';
CREATE FUNCTION l1_within(hbivec, hbivec_ball) RETURNS bool
	AS 'MODULE_PATHNAME', 'hbivec_l1_within_ball' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 2 SUPPORT mmidx_distance_support;
COMMENT ON FUNCTION l1_within(hbivec, hbivec_ball) IS 'implementation of <<+>> operator';
CREATE OPERATOR <<+>> (
	LEFTARG = hbivec, RIGHTARG = hbivec_ball, FUNCTION = l1_within,
	RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR <<+>> (hbivec, hbivec_ball) IS 'lies in the ball, by taxicab distance';

CREATE FUNCTION cosine_within(a hbivec, b hbivec, radius float8) RETURNS bool
	AS 'MODULE_PATHNAME', 'hbivec_cosine_within' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 2 SUPPORT mmidx_within_support;
COMMENT ON FUNCTION cosine_within(hbivec, hbivec, float8) IS
	'cosine distance is at most the radius';
CREATE FUNCTION cosine_within(hbivec, hbivec_ball) RETURNS bool
	AS 'MODULE_PATHNAME', 'hbivec_cosine_within_ball' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 2 SUPPORT mmidx_distance_support;
COMMENT ON FUNCTION cosine_within(hbivec, hbivec_ball) IS 'implementation of <<=>> operator';
CREATE OPERATOR <<=>> (
	LEFTARG = hbivec, RIGHTARG = hbivec_ball, FUNCTION = cosine_within,
	RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR <<=>> (hbivec, hbivec_ball) IS 'lies in the ball, by cosine distance';

