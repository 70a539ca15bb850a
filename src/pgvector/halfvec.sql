-- Since 0.2.0.
-- The hbi classes of halfvec.  Their radius operators are made as those of vector are.

CREATE FUNCTION halfvec_hbi_vector(halfvec) RETURNS hbivec
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION halfvec_hbi_vector(halfvec) IS 'hbi support';

CREATE TYPE halfvec_ball AS (center halfvec, radius float8);
COMMENT ON TYPE halfvec_ball IS 'the half-precision vectors within a radius of a centre';

CREATE FUNCTION halfvec_l2_in_ball(a halfvec, ball halfvec_ball) RETURNS bool
	LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
	RETURN a <-> (ball).center <= (ball).radius;
COMMENT ON FUNCTION halfvec_l2_in_ball(halfvec, halfvec_ball) IS 'implementation of <<->> operator';
CREATE OPERATOR <<->> (
	LEFTARG = halfvec, RIGHTARG = halfvec_ball, FUNCTION = halfvec_l2_in_ball,
	RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR <<->> (halfvec, halfvec_ball) IS 'lies in the ball, by Euclidean distance';

CREATE OPERATOR CLASS halfvec_l2_ops DEFAULT FOR TYPE halfvec USING hbi AS
	OPERATOR 1 <-> FOR ORDER BY pg_catalog.float_ops,
	OPERATOR 2 <<->> (halfvec, halfvec_ball),
	FUNCTION 1 halfvec_hbi_vector(halfvec),
	FUNCTION 4 vector_hbi_sums_in_float4();
COMMENT ON OPERATOR CLASS halfvec_l2_ops USING hbi IS 'Euclidean distance';
COMMENT ON OPERATOR FAMILY halfvec_l2_ops USING hbi IS 'Euclidean distance';

CREATE FUNCTION halfvec_l1_in_ball(a halfvec, ball halfvec_ball) RETURNS bool
	LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
	RETURN a <+> (ball).center <= (ball).radius;
COMMENT ON FUNCTION halfvec_l1_in_ball(halfvec, halfvec_ball) IS 'implementation of <<+>> operator';
CREATE OPERATOR <<+>> (
	LEFTARG = halfvec, RIGHTARG = halfvec_ball, FUNCTION = halfvec_l1_in_ball,
	RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR <<+>> (halfvec, halfvec_ball) IS 'lies in the ball, by taxicab distance';

CREATE OPERATOR CLASS halfvec_l1_ops FOR TYPE halfvec USING hbi AS
	OPERATOR 3 <+> FOR ORDER BY pg_catalog.float_ops,
	OPERATOR 4 <<+>> (halfvec, halfvec_ball),
	FUNCTION 1 halfvec_hbi_vector(halfvec),
	FUNCTION 4 vector_hbi_sums_in_float4();
COMMENT ON OPERATOR CLASS halfvec_l1_ops USING hbi IS 'taxicab distance';
COMMENT ON OPERATOR FAMILY halfvec_l1_ops USING hbi IS 'taxicab distance';

CREATE FUNCTION halfvec_cosine_in_ball(a halfvec, ball halfvec_ball) RETURNS bool
	LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
	RETURN a <=> (ball).center <= (ball).radius;
COMMENT ON FUNCTION halfvec_cosine_in_ball(halfvec, halfvec_ball) IS 'implementation of <<=>> operator';
CREATE OPERATOR <<=>> (
	LEFTARG = halfvec, RIGHTARG = halfvec_ball, FUNCTION = halfvec_cosine_in_ball,
	RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR <<=>> (halfvec, halfvec_ball) IS 'lies in the ball, by cosine distance';

CREATE OPERATOR CLASS halfvec_cosine_ops FOR TYPE halfvec USING hbi AS
	OPERATOR 5 <=> FOR ORDER BY pg_catalog.float_ops,
	OPERATOR 6 <<=>> (halfvec, halfvec_ball),
	FUNCTION 1 halfvec_hbi_vector(halfvec),
	FUNCTION 4 vector_hbi_sums_in_float4();
COMMENT ON OPERATOR CLASS halfvec_cosine_ops USING hbi IS 'cosine distance';
COMMENT ON OPERATOR FAMILY halfvec_cosine_ops USING hbi IS 'cosine distance';

CREATE FUNCTION halfvec_ip_in_ball(a halfvec, ball halfvec_ball) RETURNS bool
	LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
	RETURN a <#> (ball).center <= (ball).radius;
COMMENT ON FUNCTION halfvec_ip_in_ball(halfvec, halfvec_ball) IS 'implementation of <<#>> operator';
CREATE OPERATOR <<#>> (
	LEFTARG = halfvec, RIGHTARG = halfvec_ball, FUNCTION = halfvec_ip_in_ball,
	RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR <<#>> (halfvec, halfvec_ball) IS 'lies in the ball, by negative inner product';

CREATE OPERATOR CLASS halfvec_ip_ops FOR TYPE halfvec USING hbi AS
	OPERATOR 7 <#> FOR ORDER BY pg_catalog.float_ops,
	OPERATOR 8 <<#>> (halfvec, halfvec_ball),
	FUNCTION 1 halfvec_hbi_vector(halfvec),
	FUNCTION 4 vector_hbi_sums_in_float4();
COMMENT ON OPERATOR CLASS halfvec_ip_ops USING hbi IS 'negative inner product';
COMMENT ON OPERATOR FAMILY halfvec_ip_ops USING hbi IS 'negative inner product';
