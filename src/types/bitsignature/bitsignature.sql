CREATE TYPE bitsignature;

CREATE FUNCTION bitsignature_in(cstring, oid, int) RETURNS bitsignature
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_in(cstring, oid, int) IS 'I/O';

CREATE FUNCTION bitsignature_out(bitsignature) RETURNS cstring
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_out(bitsignature) IS 'I/O';

CREATE FUNCTION bitsignature_recv(internal, oid, int) RETURNS bitsignature
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_recv(internal, oid, int) IS 'I/O';

CREATE FUNCTION bitsignature_send(bitsignature) RETURNS bytea
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_send(bitsignature) IS 'I/O';

CREATE FUNCTION bitsignature_typmod_in(cstring[]) RETURNS int
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_typmod_in(cstring[]) IS 'I/O typmod';

CREATE TYPE bitsignature (
	INPUT = bitsignature_in, OUTPUT = bitsignature_out,
	RECEIVE = bitsignature_recv, SEND = bitsignature_send,
	TYPMOD_IN = bitsignature_typmod_in, ALIGNMENT = int4, STORAGE = main);
COMMENT ON TYPE bitsignature IS 'string of 1 to 16,384 bits';

CALL mmidx_declare_ordering('bitsignature'::name);

-- Casts

CREATE FUNCTION bitsignature(bitsignature, int, bool) RETURNS bitsignature
	AS 'MODULE_PATHNAME', 'bitsignature_enforce_typmod'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature(bitsignature, int, bool) IS 'check the width';
CREATE CAST (bitsignature AS bitsignature)
	WITH FUNCTION bitsignature(bitsignature, int, bool) AS IMPLICIT;
COMMENT ON CAST (bitsignature AS bitsignature) IS 'check the width';

CREATE FUNCTION bitsignature(bit) RETURNS bitsignature
	AS 'MODULE_PATHNAME', 'bitsignature_from_bit' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature(bit) IS 'convert bit to bitsignature';
CREATE CAST (bit AS bitsignature) WITH FUNCTION bitsignature(bit) AS ASSIGNMENT;
COMMENT ON CAST (bit AS bitsignature) IS 'convert bit to bitsignature';

CREATE FUNCTION bitsignature(varbit) RETURNS bitsignature
	AS 'MODULE_PATHNAME', 'bitsignature_from_bit' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature(varbit) IS 'convert varbit to bitsignature';
CREATE CAST (varbit AS bitsignature) WITH FUNCTION bitsignature(varbit) AS ASSIGNMENT;
COMMENT ON CAST (varbit AS bitsignature) IS 'convert varbit to bitsignature';

CREATE FUNCTION bitsignature(bytea, int, bool) RETURNS bitsignature
	AS 'MODULE_PATHNAME', 'bitsignature_from_bytea' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature(bytea, int, bool) IS 'convert bytea to bitsignature';
CREATE CAST (bytea AS bitsignature) WITH FUNCTION bitsignature(bytea, int, bool) AS ASSIGNMENT;
COMMENT ON CAST (bytea AS bitsignature) IS 'convert bytea to bitsignature';

CREATE FUNCTION bitsignature(bigint) RETURNS bitsignature
	AS 'MODULE_PATHNAME', 'bitsignature_from_int8' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature(bigint) IS 'convert bigint to bitsignature';
CREATE CAST (bigint AS bitsignature) WITH FUNCTION bitsignature(bigint) AS ASSIGNMENT;
COMMENT ON CAST (bigint AS bitsignature) IS 'convert bigint to bitsignature';

CREATE FUNCTION bitsignature(int) RETURNS bitsignature
	AS 'MODULE_PATHNAME', 'bitsignature_from_int4' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature(int) IS 'convert int to bitsignature';
CREATE CAST (int AS bitsignature) WITH FUNCTION bitsignature(int) AS ASSIGNMENT;
COMMENT ON CAST (int AS bitsignature) IS 'convert int to bitsignature';

CREATE FUNCTION bitsignature(numeric) RETURNS bitsignature
	AS 'MODULE_PATHNAME', 'bitsignature_from_numeric' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature(numeric) IS 'convert numeric to bitsignature';
CREATE CAST (numeric AS bitsignature) WITH FUNCTION bitsignature(numeric) AS ASSIGNMENT;
COMMENT ON CAST (numeric AS bitsignature) IS 'convert numeric to bitsignature';

CREATE FUNCTION bitsignature_to_bit(bitsignature) RETURNS bit
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_to_bit(bitsignature) IS 'convert bitsignature to bit';
CREATE CAST (bitsignature AS bit) WITH FUNCTION bitsignature_to_bit(bitsignature) AS ASSIGNMENT;
COMMENT ON CAST (bitsignature AS bit) IS 'convert bitsignature to bit';

CREATE FUNCTION bitsignature_to_varbit(bitsignature) RETURNS varbit
	AS 'MODULE_PATHNAME', 'bitsignature_to_bit' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_to_varbit(bitsignature) IS 'convert bitsignature to varbit';
CREATE CAST (bitsignature AS varbit)
	WITH FUNCTION bitsignature_to_varbit(bitsignature) AS ASSIGNMENT;
COMMENT ON CAST (bitsignature AS varbit) IS 'convert bitsignature to varbit';

CREATE FUNCTION bitsignature_to_bytea(bitsignature) RETURNS bytea
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_to_bytea(bitsignature) IS 'convert bitsignature to bytea';
CREATE CAST (bitsignature AS bytea) WITH FUNCTION bitsignature_to_bytea(bitsignature) AS ASSIGNMENT;
COMMENT ON CAST (bitsignature AS bytea) IS 'convert bitsignature to bytea';

CREATE FUNCTION bitsignature_to_bigint(bitsignature) RETURNS bigint
	AS 'MODULE_PATHNAME', 'bitsignature_to_int8' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_to_bigint(bitsignature) IS 'convert bitsignature to bigint';
CREATE CAST (bitsignature AS bigint)
	WITH FUNCTION bitsignature_to_bigint(bitsignature) AS ASSIGNMENT;
COMMENT ON CAST (bitsignature AS bigint) IS 'convert bitsignature to bigint';

-- Building and reading

CREATE FUNCTION bitsignature_from_hex(digits text) RETURNS bitsignature
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_from_hex(text) IS 'the bits of hexadecimal digits';

CREATE FUNCTION bitsignature_from_hex(digits text, width int) RETURNS bitsignature
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_from_hex(text, int) IS
	'the bits of hexadecimal digits, less the zeros that pad them beyond the width';

CREATE FUNCTION to_hex(bitsignature) RETURNS text
	AS 'MODULE_PATHNAME', 'bitsignature_to_hex' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION to_hex(bitsignature) IS 'hexadecimal digits, padded on the right';

CREATE FUNCTION bitsignature_from_positions(positions int[], width int) RETURNS bitsignature
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_from_positions(int[], int) IS
	'the signature with these bits set; 0 is the leftmost';

CREATE FUNCTION bitsignature_positions(bitsignature) RETURNS int[]
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_positions(bitsignature) IS
	'the positions of the bits that are set; 0 is the leftmost';

CREATE FUNCTION get_bit(bitsignature, int) RETURNS int
	AS 'MODULE_PATHNAME', 'bitsignature_get_bit' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION get_bit(bitsignature, int) IS 'the bit at a position; 0 is the leftmost';

CREATE FUNCTION bit_count(bitsignature) RETURNS bigint
	AS 'MODULE_PATHNAME', 'bitsignature_bit_count' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bit_count(bitsignature) IS 'number of bits set';

CREATE FUNCTION length(bitsignature) RETURNS int
	AS 'MODULE_PATHNAME', 'bitsignature_length' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION length(bitsignature) IS 'width in bits';

-- Superimposed coding

CREATE FUNCTION superimpose(terms text[], width int, bits_per_term int) RETURNS bitsignature
	AS 'MODULE_PATHNAME', 'bitsignature_superimpose' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 20;
COMMENT ON FUNCTION superimpose(text[], int, int) IS 'the union of the codes of the terms';

CREATE FUNCTION superimpose_text(document text, width int, bits_per_term int) RETURNS bitsignature
	AS 'MODULE_PATHNAME', 'bitsignature_superimpose_text'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 100;
COMMENT ON FUNCTION superimpose_text(text, int, int) IS
	'the union of the codes of the letter triplets in the words';

CREATE FUNCTION signature_width(terms_per_row float8, false_drop_rate float8) RETURNS int
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION signature_width(float8, float8) IS
	'the width at which a search for one term has that rate of false drops';

CREATE FUNCTION signature_bits_per_term(false_drop_rate float8) RETURNS int
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION signature_bits_per_term(float8) IS
	'the bits per term that go with signature_width';

-- Algebra

CREATE FUNCTION bitsignature_or(bitsignature, bitsignature) RETURNS bitsignature
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_or(bitsignature, bitsignature) IS 'implementation of | operator';
CREATE OPERATOR | (
	LEFTARG = bitsignature, RIGHTARG = bitsignature, FUNCTION = bitsignature_or,
	COMMUTATOR = | );
COMMENT ON OPERATOR | (bitsignature, bitsignature) IS 'bitwise or';

CREATE FUNCTION bitsignature_and(bitsignature, bitsignature) RETURNS bitsignature
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_and(bitsignature, bitsignature) IS 'implementation of & operator';
CREATE OPERATOR & (
	LEFTARG = bitsignature, RIGHTARG = bitsignature, FUNCTION = bitsignature_and,
	COMMUTATOR = & );
COMMENT ON OPERATOR & (bitsignature, bitsignature) IS 'bitwise and';

CREATE FUNCTION bitsignature_xor(bitsignature, bitsignature) RETURNS bitsignature
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_xor(bitsignature, bitsignature) IS 'implementation of # operator';
CREATE OPERATOR # (
	LEFTARG = bitsignature, RIGHTARG = bitsignature, FUNCTION = bitsignature_xor,
	COMMUTATOR = # );
COMMENT ON OPERATOR # (bitsignature, bitsignature) IS 'bitwise exclusive or';

CREATE FUNCTION bitsignature_not(bitsignature) RETURNS bitsignature
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION bitsignature_not(bitsignature) IS 'implementation of ~ operator';
CREATE OPERATOR ~ (
	RIGHTARG = bitsignature, FUNCTION = bitsignature_not);
COMMENT ON OPERATOR ~ (NONE, bitsignature) IS 'bitwise not';

CREATE AGGREGATE bit_or(bitsignature) (
	SFUNC = bitsignature_or, STYPE = bitsignature, COMBINEFUNC = bitsignature_or,
	PARALLEL = SAFE);
COMMENT ON AGGREGATE bit_or(bitsignature) IS 'the bits set in any row';

CREATE AGGREGATE bit_and(bitsignature) (
	SFUNC = bitsignature_and, STYPE = bitsignature, COMBINEFUNC = bitsignature_and,
	PARALLEL = SAFE);
COMMENT ON AGGREGATE bit_and(bitsignature) IS 'the bits set in every row';

CREATE AGGREGATE bit_xor(bitsignature) (
	SFUNC = bitsignature_xor, STYPE = bitsignature, COMBINEFUNC = bitsignature_xor,
	PARALLEL = SAFE);
COMMENT ON AGGREGATE bit_xor(bitsignature) IS 'the bits set in an odd number of rows';

-- Containment

CREATE FUNCTION bitsignature_contains(bitsignature, bitsignature) RETURNS bool
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 4;
COMMENT ON FUNCTION bitsignature_contains(bitsignature, bitsignature) IS
	'implementation of @> operator';
CREATE OPERATOR @> (
	LEFTARG = bitsignature, RIGHTARG = bitsignature, FUNCTION = bitsignature_contains,
	COMMUTATOR = <@ , RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR @> (bitsignature, bitsignature) IS 'has every bit of';

CREATE FUNCTION bitsignature_contained(bitsignature, bitsignature) RETURNS bool
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 4;
COMMENT ON FUNCTION bitsignature_contained(bitsignature, bitsignature) IS
	'implementation of <@ operator';
CREATE OPERATOR <@ (
	LEFTARG = bitsignature, RIGHTARG = bitsignature, FUNCTION = bitsignature_contained,
	COMMUTATOR = @> , RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR <@ (bitsignature, bitsignature) IS 'has no bit outside';

CREATE FUNCTION bitsignature_overlaps(bitsignature, bitsignature) RETURNS bool
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 4;
COMMENT ON FUNCTION bitsignature_overlaps(bitsignature, bitsignature) IS
	'implementation of && operator';
CREATE OPERATOR && (
	LEFTARG = bitsignature, RIGHTARG = bitsignature, FUNCTION = bitsignature_overlaps,
	COMMUTATOR = && , RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR && (bitsignature, bitsignature) IS 'shares a bit with';

-- Distances and radius search

CREATE TYPE bitsignature_ball AS (center bitsignature, radius float8);
COMMENT ON TYPE bitsignature_ball IS 'the signatures within a radius of a centre';

CREATE FUNCTION hamming_distance(bitsignature, bitsignature) RETURNS float8
	AS 'MODULE_PATHNAME', 'bitsignature_hamming_distance'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	SUPPORT mmidx_distance_support;
COMMENT ON FUNCTION hamming_distance(bitsignature, bitsignature) IS 'Hamming distance';
CREATE OPERATOR <~> (
	LEFTARG = bitsignature, RIGHTARG = bitsignature, FUNCTION = hamming_distance,
	COMMUTATOR = <~> );
COMMENT ON OPERATOR <~> (bitsignature, bitsignature) IS 'Hamming distance';

CREATE FUNCTION hamming_within(a bitsignature, b bitsignature, radius float8) RETURNS bool
	AS 'MODULE_PATHNAME', 'bitsignature_hamming_within'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	SUPPORT mmidx_within_support;
COMMENT ON FUNCTION hamming_within(bitsignature, bitsignature, float8) IS
	'Hamming distance is at most the radius';
CREATE FUNCTION hamming_within(bitsignature, bitsignature_ball) RETURNS bool
	AS 'MODULE_PATHNAME', 'bitsignature_hamming_within_ball'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	SUPPORT mmidx_distance_support;
COMMENT ON FUNCTION hamming_within(bitsignature, bitsignature_ball) IS
	'implementation of <<~>> operator';
CREATE OPERATOR <<~>> (
	LEFTARG = bitsignature, RIGHTARG = bitsignature_ball, FUNCTION = hamming_within,
	RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR <<~>> (bitsignature, bitsignature_ball) IS
	'lies in the ball, by Hamming distance';

CREATE FUNCTION jaccard_distance(bitsignature, bitsignature) RETURNS float8
	AS 'MODULE_PATHNAME', 'bitsignature_jaccard_distance'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	SUPPORT mmidx_distance_support;
COMMENT ON FUNCTION jaccard_distance(bitsignature, bitsignature) IS 'Jaccard distance';
CREATE OPERATOR <%> (
	LEFTARG = bitsignature, RIGHTARG = bitsignature, FUNCTION = jaccard_distance,
	COMMUTATOR = <%> );
COMMENT ON OPERATOR <%> (bitsignature, bitsignature) IS 'Jaccard distance';

CREATE FUNCTION jaccard_within(a bitsignature, b bitsignature, radius float8) RETURNS bool
	AS 'MODULE_PATHNAME', 'bitsignature_jaccard_within'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	SUPPORT mmidx_within_support;
COMMENT ON FUNCTION jaccard_within(bitsignature, bitsignature, float8) IS
	'Jaccard distance is at most the radius';
CREATE FUNCTION jaccard_within(bitsignature, bitsignature_ball) RETURNS bool
	AS 'MODULE_PATHNAME', 'bitsignature_jaccard_within_ball'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	SUPPORT mmidx_distance_support;
COMMENT ON FUNCTION jaccard_within(bitsignature, bitsignature_ball) IS
	'implementation of <<%>> operator';
CREATE OPERATOR <<%>> (
	LEFTARG = bitsignature, RIGHTARG = bitsignature_ball, FUNCTION = jaccard_within,
	RESTRICT = contsel, JOIN = contjoinsel);
COMMENT ON OPERATOR <<%>> (bitsignature, bitsignature_ball) IS
	'lies in the ball, by Jaccard distance';

