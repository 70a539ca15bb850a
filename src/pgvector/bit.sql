-- Since 0.2.0.
-- The quickfilter classes of bit, for pgvector's distances.  Their radius operators are made as
-- those of vector are.

-- Without the quotes, the centre would be a bit(1).
CREATE TYPE bit_ball AS (center pg_catalog."bit", radius float8);
COMMENT ON TYPE bit_ball IS 'the bit strings within a radius of a centre';

CREATE FUNCTION bit_hamming_in_ball(a bit, ball bit_ball) RETURNS bool
	LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
	RETURN a <~> (ball).center <= (ball).radius;
COMMENT ON FUNCTION bit_hamming_in_ball(bit, bit_ball) IS 'implementation of <<~>> operator';
CREATE OPERATOR <<~>> (
	LEFTARG = bit, RIGHTARG = bit_ball, FUNCTION = bit_hamming_in_ball,
	RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR <<~>> (bit, bit_ball) IS 'lies in the ball, by Hamming distance';

CREATE OPERATOR CLASS bit_hamming_ops DEFAULT FOR TYPE bit USING quickfilter AS
	OPERATOR 7 <~> FOR ORDER BY pg_catalog.float_ops,
	OPERATOR 5 <<~>> (bit, bit_ball);
COMMENT ON OPERATOR CLASS bit_hamming_ops USING quickfilter IS 'Hamming distance';
COMMENT ON OPERATOR FAMILY bit_hamming_ops USING quickfilter IS 'Hamming distance';

CREATE FUNCTION bit_jaccard_in_ball(a bit, ball bit_ball) RETURNS bool
	LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
	RETURN a <%> (ball).center <= (ball).radius;
COMMENT ON FUNCTION bit_jaccard_in_ball(bit, bit_ball) IS 'implementation of <<%>> operator';
CREATE OPERATOR <<%>> (
	LEFTARG = bit, RIGHTARG = bit_ball, FUNCTION = bit_jaccard_in_ball,
	RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR <<%>> (bit, bit_ball) IS 'lies in the ball, by Jaccard distance';

-- pgvector's Jaccard distance differs from bitsignature's, so it has strategies of its own.
CREATE OPERATOR CLASS bit_jaccard_ops FOR TYPE bit USING quickfilter AS
	OPERATOR 10 <%> FOR ORDER BY pg_catalog.float_ops,
	OPERATOR 9 <<%>> (bit, bit_ball);
COMMENT ON OPERATOR CLASS bit_jaccard_ops USING quickfilter IS 'Jaccard distance';
COMMENT ON OPERATOR FAMILY bit_jaccard_ops USING quickfilter IS 'Jaccard distance';
