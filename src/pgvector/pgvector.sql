-- The install script of mmidx_vector, the only part of mmidx that needs pgvector.
\echo Use "CREATE EXTENSION mmidx_vector CASCADE" to load this file. \quit

-- The two types have the same stored form and the same limits.
CREATE CAST (vector AS hbivec) WITHOUT FUNCTION AS ASSIGNMENT;
COMMENT ON CAST (vector AS hbivec) IS 'convert vector to hbivec';
CREATE CAST (hbivec AS vector) WITHOUT FUNCTION AS ASSIGNMENT;
COMMENT ON CAST (hbivec AS vector) IS 'convert hbivec to vector';

CREATE FUNCTION vector_hbi_sums_in_float4() RETURNS bool
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION vector_hbi_sums_in_float4() IS 'hbi support';

-- The planner turns "a <-> q <= r" into these operators.  They call pgvector's own
-- distances, so that both forms round alike.
CREATE TYPE vector_ball AS (center vector, radius float8);
COMMENT ON TYPE vector_ball IS 'the vectors within a radius of a centre';

CREATE FUNCTION vector_l2_in_ball(a vector, ball vector_ball) RETURNS bool
	LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
	RETURN a <-> (ball).center <= (ball).radius;
COMMENT ON FUNCTION vector_l2_in_ball(vector, vector_ball) IS 'implementation of <<->> operator';
CREATE OPERATOR <<->> (
	LEFTARG = vector, RIGHTARG = vector_ball, FUNCTION = vector_l2_in_ball,
	RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR <<->> (vector, vector_ball) IS 'lies in the ball, by Euclidean distance';

CREATE OPERATOR CLASS vector_l2_ops DEFAULT FOR TYPE vector USING hbi AS
	OPERATOR 1 <-> FOR ORDER BY pg_catalog.float_ops,
	OPERATOR 2 <<->> (vector, vector_ball),
	FUNCTION 4 vector_hbi_sums_in_float4();
COMMENT ON OPERATOR CLASS vector_l2_ops USING hbi IS 'Euclidean distance';
COMMENT ON OPERATOR FAMILY vector_l2_ops USING hbi IS 'Euclidean distance';

CREATE FUNCTION vector_l1_in_ball(a vector, ball vector_ball) RETURNS bool
	LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
	RETURN a <+> (ball).center <= (ball).radius;
COMMENT ON FUNCTION vector_l1_in_ball(vector, vector_ball) IS 'implementation of <<+>> operator';
CREATE OPERATOR <<+>> (
	LEFTARG = vector, RIGHTARG = vector_ball, FUNCTION = vector_l1_in_ball,
	RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR <<+>> (vector, vector_ball) IS 'lies in the ball, by taxicab distance';

CREATE OPERATOR CLASS vector_l1_ops FOR TYPE vector USING hbi AS
	OPERATOR 3 <+> FOR ORDER BY pg_catalog.float_ops,
	OPERATOR 4 <<+>> (vector, vector_ball),
	FUNCTION 4 vector_hbi_sums_in_float4();
COMMENT ON OPERATOR CLASS vector_l1_ops USING hbi IS 'taxicab distance';
COMMENT ON OPERATOR FAMILY vector_l1_ops USING hbi IS 'taxicab distance';

CREATE FUNCTION vector_cosine_in_ball(a vector, ball vector_ball) RETURNS bool
	LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
	RETURN a <=> (ball).center <= (ball).radius;
COMMENT ON FUNCTION vector_cosine_in_ball(vector, vector_ball) IS 'implementation of <<=>> operator';
CREATE OPERATOR <<=>> (
	LEFTARG = vector, RIGHTARG = vector_ball, FUNCTION = vector_cosine_in_ball,
	RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR <<=>> (vector, vector_ball) IS 'lies in the ball, by cosine distance';

CREATE OPERATOR CLASS vector_cosine_ops FOR TYPE vector USING hbi AS
	OPERATOR 5 <=> FOR ORDER BY pg_catalog.float_ops,
	OPERATOR 6 <<=>> (vector, vector_ball),
	FUNCTION 4 vector_hbi_sums_in_float4();
COMMENT ON OPERATOR CLASS vector_cosine_ops USING hbi IS 'cosine distance';
COMMENT ON OPERATOR FAMILY vector_cosine_ops USING hbi IS 'cosine distance';

CREATE OPERATOR CLASS vector_ip_ops FOR TYPE vector USING hbi AS
	OPERATOR 7 <#> FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 4 vector_hbi_sums_in_float4();
COMMENT ON OPERATOR CLASS vector_ip_ops USING hbi IS 'negative inner product';
COMMENT ON OPERATOR FAMILY vector_ip_ops USING hbi IS 'negative inner product';
