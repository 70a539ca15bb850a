-- Since 0.2.0.
-- The radius operator of the inner product, made as the others of vector are.

CREATE FUNCTION vector_ip_in_ball(a vector, ball vector_ball) RETURNS bool
	LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
	RETURN a <#> (ball).center <= (ball).radius;
COMMENT ON FUNCTION vector_ip_in_ball(vector, vector_ball) IS 'implementation of <<#>> operator';
CREATE OPERATOR <<#>> (
	LEFTARG = vector, RIGHTARG = vector_ball, FUNCTION = vector_ip_in_ball,
	RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR <<#>> (vector, vector_ball) IS 'lies in the ball, by negative inner product';
ALTER OPERATOR FAMILY vector_ip_ops USING hbi ADD OPERATOR 8 <<#>> (vector, vector_ball);

