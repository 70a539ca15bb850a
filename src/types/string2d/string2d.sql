CREATE TYPE string2d;

CREATE FUNCTION string2d_in(cstring) RETURNS string2d
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION string2d_in(cstring) IS 'I/O';

CREATE FUNCTION string2d_out(string2d) RETURNS cstring
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION string2d_out(string2d) IS 'I/O';

-- The binary form holds text in the client's encoding, so these two are only stable.
CREATE FUNCTION string2d_recv(internal) RETURNS string2d
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION string2d_recv(internal) IS 'I/O';

CREATE FUNCTION string2d_send(string2d) RETURNS bytea
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION string2d_send(string2d) IS 'I/O';

CREATE TYPE string2d (
	INPUT = string2d_in, OUTPUT = string2d_out, RECEIVE = string2d_recv, SEND = string2d_send,
	ALIGNMENT = int4, STORAGE = main);
COMMENT ON TYPE string2d IS 'layout of up to 1,000 labelled objects, as a 2-D string';

CALL mmidx_declare_ordering('string2d'::name);

-- From detections

CREATE FUNCTION string2d_agg_transfn(internal, text, float8, float8) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE COST 5;
COMMENT ON FUNCTION string2d_agg_transfn(internal, text, float8, float8) IS
	'aggregate transition function';

CREATE FUNCTION string2d_agg_transfn(internal, text, float8, float8, float8) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE COST 5;
COMMENT ON FUNCTION string2d_agg_transfn(internal, text, float8, float8, float8) IS
	'aggregate transition function';

CREATE FUNCTION string2d_agg_finalfn(internal) RETURNS string2d
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 200;
COMMENT ON FUNCTION string2d_agg_finalfn(internal) IS 'aggregate final function';

CREATE AGGREGATE string2d_agg(label text, x float8, y float8) (
	SFUNC = string2d_agg_transfn, STYPE = internal, SSPACE = 1024,
	FINALFUNC = string2d_agg_finalfn, PARALLEL = SAFE);
COMMENT ON AGGREGATE string2d_agg(text, float8, float8) IS
	'layout of the objects with these labels and centres, y pointing down';

CREATE AGGREGATE string2d_agg(label text, x float8, y float8, tolerance float8) (
	SFUNC = string2d_agg_transfn, STYPE = internal, SSPACE = 1024,
	FINALFUNC = string2d_agg_finalfn, PARALLEL = SAFE);
COMMENT ON AGGREGATE string2d_agg(text, float8, float8, float8) IS
	'layout of the objects with these labels and centres, y pointing down; near ones share a rank';

-- Matching

CREATE FUNCTION string2d_contains_0(string2d, string2d) RETURNS bool
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 8;
COMMENT ON FUNCTION string2d_contains_0(string2d, string2d) IS 'implementation of @>~ operator';
CREATE OPERATOR @>~ (
	LEFTARG = string2d, RIGHTARG = string2d, FUNCTION = string2d_contains_0,
	COMMUTATOR = ~<@ , RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR @>~ (string2d, string2d) IS
	'scene contains pattern, type 0: gaps may grow, also from zero';

CREATE FUNCTION string2d_contained_0(string2d, string2d) RETURNS bool
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 8;
COMMENT ON FUNCTION string2d_contained_0(string2d, string2d) IS 'implementation of ~<@ operator';
CREATE OPERATOR ~<@ (
	LEFTARG = string2d, RIGHTARG = string2d, FUNCTION = string2d_contained_0,
	COMMUTATOR = @>~ , RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR ~<@ (string2d, string2d) IS
	'pattern is in scene, type 0: gaps may grow, also from zero';

CREATE FUNCTION string2d_contains_1(string2d, string2d) RETURNS bool
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 8;
COMMENT ON FUNCTION string2d_contains_1(string2d, string2d) IS 'implementation of @> operator';
CREATE OPERATOR @> (
	LEFTARG = string2d, RIGHTARG = string2d, FUNCTION = string2d_contains_1,
	COMMUTATOR = <@ , RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR @> (string2d, string2d) IS
	'scene contains pattern, type 1: gaps may grow, but not from zero';

CREATE FUNCTION string2d_contained_1(string2d, string2d) RETURNS bool
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 8;
COMMENT ON FUNCTION string2d_contained_1(string2d, string2d) IS 'implementation of <@ operator';
CREATE OPERATOR <@ (
	LEFTARG = string2d, RIGHTARG = string2d, FUNCTION = string2d_contained_1,
	COMMUTATOR = @> , RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR <@ (string2d, string2d) IS
	'pattern is in scene, type 1: gaps may grow, but not from zero';

CREATE FUNCTION string2d_contains_2(string2d, string2d) RETURNS bool
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 8;
COMMENT ON FUNCTION string2d_contains_2(string2d, string2d) IS 'implementation of @>= operator';
CREATE OPERATOR @>= (
	LEFTARG = string2d, RIGHTARG = string2d, FUNCTION = string2d_contains_2,
	COMMUTATOR = =<@ , RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR @>= (string2d, string2d) IS
	'scene contains pattern, type 2: gaps are equal';

CREATE FUNCTION string2d_contained_2(string2d, string2d) RETURNS bool
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 8;
COMMENT ON FUNCTION string2d_contained_2(string2d, string2d) IS 'implementation of =<@ operator';
CREATE OPERATOR =<@ (
	LEFTARG = string2d, RIGHTARG = string2d, FUNCTION = string2d_contained_2,
	COMMUTATOR = @>= , RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR =<@ (string2d, string2d) IS
	'pattern is in scene, type 2: gaps are equal';

CREATE FUNCTION layout_matches_support(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION layout_matches_support(internal) IS 'planner support for layout_matches';

CREATE FUNCTION layout_matches(scene string2d, pattern string2d, type int DEFAULT 1) RETURNS bool
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 8
	SUPPORT layout_matches_support;
COMMENT ON FUNCTION layout_matches(string2d, string2d, int) IS
	'whether the scene contains the pattern, by a match of type 0, 1 or 2';

-- Inspection

CREATE FUNCTION labels(string2d) RETURNS text[]
	AS 'MODULE_PATHNAME', 'string2d_labels' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 15;
COMMENT ON FUNCTION labels(string2d) IS 'the distinct labels, in byte order';

CREATE FUNCTION string2d_objects(string2d)
	RETURNS TABLE (label text, tag int, x_rank int, y_rank int)
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 100 ROWS 10;
COMMENT ON FUNCTION string2d_objects(string2d) IS 'the objects with their ranks';

CREATE FUNCTION string2d_keys(string2d) RETURNS TABLE (axis text, key text, rank_pairs int[])
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 1000 ROWS 90;
COMMENT ON FUNCTION string2d_keys(string2d) IS
	'the relations between two labels on each axis, with the ranks at which they hold';

CREATE FUNCTION layout_match(scene string2d, pattern string2d, type int DEFAULT 1)
	RETURNS TABLE (label text, tag int, x_rank int, y_rank int, pattern_tag int)
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 100 ROWS 3;
COMMENT ON FUNCTION layout_match(string2d, string2d, int) IS
	'the objects of the scene that make up one match of the pattern; no rows without a match';
