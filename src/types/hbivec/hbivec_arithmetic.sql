CREATE FUNCTION hbivec_add(hbivec, hbivec) RETURNS hbivec
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_add(hbivec, hbivec) IS 'implementation of + operator';
CREATE OPERATOR + (
	LEFTARG = hbivec, RIGHTARG = hbivec, FUNCTION = hbivec_add, COMMUTATOR = + );
COMMENT ON OPERATOR + (hbivec, hbivec) IS 'add';

CREATE FUNCTION hbivec_subtract(hbivec, hbivec) RETURNS hbivec
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_subtract(hbivec, hbivec) IS 'implementation of - operator';
CREATE OPERATOR - (
	LEFTARG = hbivec, RIGHTARG = hbivec, FUNCTION = hbivec_subtract);
COMMENT ON OPERATOR - (hbivec, hbivec) IS 'subtract';

CREATE FUNCTION hbivec_multiply(hbivec, hbivec) RETURNS hbivec
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_multiply(hbivec, hbivec) IS 'implementation of * operator';
CREATE OPERATOR * (
	LEFTARG = hbivec, RIGHTARG = hbivec, FUNCTION = hbivec_multiply, COMMUTATOR = * );
COMMENT ON OPERATOR * (hbivec, hbivec) IS 'multiply element by element';

CREATE FUNCTION hbivec_times_float8(hbivec, float8) RETURNS hbivec
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_times_float8(hbivec, float8) IS 'implementation of * operator';
CREATE OPERATOR * (
	LEFTARG = hbivec, RIGHTARG = float8, FUNCTION = hbivec_times_float8, COMMUTATOR = * );
COMMENT ON OPERATOR * (hbivec, float8) IS 'scale';

CREATE FUNCTION float8_times_hbivec(float8, hbivec) RETURNS hbivec
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION float8_times_hbivec(float8, hbivec) IS 'implementation of * operator';
CREATE OPERATOR * (
	LEFTARG = float8, RIGHTARG = hbivec, FUNCTION = float8_times_hbivec, COMMUTATOR = * );
COMMENT ON OPERATOR * (float8, hbivec) IS 'scale';

CREATE FUNCTION hbivec_concat(hbivec, hbivec) RETURNS hbivec
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_concat(hbivec, hbivec) IS 'implementation of || operator';
CREATE OPERATOR || (
	LEFTARG = hbivec, RIGHTARG = hbivec, FUNCTION = hbivec_concat);
COMMENT ON OPERATOR || (hbivec, hbivec) IS 'concatenate';

CREATE FUNCTION subvector(vector hbivec, start int, count int) RETURNS hbivec
	AS 'MODULE_PATHNAME', 'hbivec_subvector' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION subvector(hbivec, int, int) IS 'some consecutive dimensions, counted from 1';

CREATE FUNCTION hbivec_accumulate(float8[], hbivec) RETURNS float8[]
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_accumulate(float8[], hbivec) IS 'aggregate transition function';

CREATE FUNCTION hbivec_combine(float8[], float8[]) RETURNS float8[]
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_combine(float8[], float8[]) IS 'aggregate combine function';

CREATE FUNCTION hbivec_sum_final(float8[]) RETURNS hbivec
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_sum_final(float8[]) IS 'aggregate final function';
CREATE AGGREGATE sum(hbivec) (
	SFUNC = hbivec_accumulate, STYPE = float8[], INITCOND = '{0}', COMBINEFUNC = hbivec_combine,
	FINALFUNC = hbivec_sum_final, PARALLEL = SAFE);
COMMENT ON AGGREGATE sum(hbivec) IS 'sum of the vectors';

CREATE FUNCTION hbivec_avg_final(float8[]) RETURNS hbivec
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_avg_final(float8[]) IS 'aggregate final function';
CREATE AGGREGATE avg(hbivec) (
	SFUNC = hbivec_accumulate, STYPE = float8[], INITCOND = '{0}', COMBINEFUNC = hbivec_combine,
	FINALFUNC = hbivec_avg_final, PARALLEL = SAFE);
COMMENT ON AGGREGATE avg(hbivec) IS 'mean of the vectors';

