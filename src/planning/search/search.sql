-- Since 0.2.0.
-- What the planner needs to index a threshold on any score.

CREATE FUNCTION mmidx_score_radius(text, float8, float8, text, VARIADIC "any") RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION mmidx_score_radius(text, float8, float8, text, "any") IS 'planner support';

CREATE FUNCTION negative_inner_product_within(a hbivec, b hbivec, radius float8) RETURNS bool
	AS 'MODULE_PATHNAME', 'hbivec_negative_inner_product_within'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 2 SUPPORT mmidx_within_support;
COMMENT ON FUNCTION negative_inner_product_within(hbivec, hbivec, float8) IS
	'negative inner product is at most the radius';
CREATE FUNCTION negative_inner_product_within(hbivec, hbivec_ball) RETURNS bool
	AS 'MODULE_PATHNAME', 'hbivec_negative_inner_product_within_ball'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 2 SUPPORT mmidx_distance_support;
COMMENT ON FUNCTION negative_inner_product_within(hbivec, hbivec_ball) IS
	'implementation of <<#>> operator';
CREATE OPERATOR <<#>> (
	LEFTARG = hbivec, RIGHTARG = hbivec_ball, FUNCTION = negative_inner_product_within,
	RESTRICT = mmidx_sel, JOIN = mmidx_joinsel);
COMMENT ON OPERATOR <<#>> (hbivec, hbivec_ball) IS 'lies in the ball, by negative inner product';
ALTER OPERATOR FAMILY hbivec_ip_ops USING hbi ADD OPERATOR 8 <<#>> (hbivec, hbivec_ball);

-- A support function loads the library, and with it the hooks, before a query is planned.
ALTER FUNCTION bit_count(bitsignature) SUPPORT mmidx_distance_support;
ALTER FUNCTION lp_distance(hbivec, hbivec, float8) SUPPORT mmidx_distance_support;

