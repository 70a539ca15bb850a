CREATE TYPE hbivec_box;

CREATE FUNCTION hbivec_box_in(cstring) RETURNS hbivec_box
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_box_in(cstring) IS 'I/O';

CREATE FUNCTION hbivec_box_out(hbivec_box) RETURNS cstring
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_box_out(hbivec_box) IS 'I/O';

CREATE TYPE hbivec_box (
	INPUT = hbivec_box_in, OUTPUT = hbivec_box_out, ALIGNMENT = int4, STORAGE = plain);
COMMENT ON TYPE hbivec_box IS 'key of the GiST classes for hbivec';

CREATE FUNCTION hbivec_gist_consistent(internal, hbivec, smallint, oid, internal) RETURNS bool
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_gist_consistent(internal, hbivec, smallint, oid, internal) IS
	'GiST support';

CREATE FUNCTION hbivec_gist_union(internal, internal) RETURNS hbivec_box
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_gist_union(internal, internal) IS 'GiST support';

CREATE FUNCTION hbivec_gist_compress(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_gist_compress(internal) IS 'GiST support';

CREATE FUNCTION hbivec_gist_penalty(internal, internal, internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_gist_penalty(internal, internal, internal) IS 'GiST support';

CREATE FUNCTION hbivec_gist_picksplit(internal, internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_gist_picksplit(internal, internal) IS 'GiST support';

CREATE FUNCTION hbivec_gist_same(hbivec_box, hbivec_box, internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_gist_same(hbivec_box, hbivec_box, internal) IS 'GiST support';

CREATE FUNCTION hbivec_gist_distance(internal, hbivec, smallint, oid, internal) RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_gist_distance(internal, hbivec, smallint, oid, internal) IS
	'GiST support';

CREATE FUNCTION hbivec_gist_sortsupport(internal) RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hbivec_gist_sortsupport(internal) IS 'GiST support';

CREATE OPERATOR CLASS hbivec_l2_ops DEFAULT FOR TYPE hbivec USING gist AS
	OPERATOR 1 <<->> (hbivec, hbivec_ball),
	OPERATOR 2 <-> (hbivec, hbivec) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 hbivec_gist_consistent(internal, hbivec, smallint, oid, internal),
	FUNCTION 2 hbivec_gist_union(internal, internal),
	FUNCTION 3 hbivec_gist_compress(internal),
	FUNCTION 5 hbivec_gist_penalty(internal, internal, internal),
	FUNCTION 6 hbivec_gist_picksplit(internal, internal),
	FUNCTION 7 hbivec_gist_same(hbivec_box, hbivec_box, internal),
	FUNCTION 8 hbivec_gist_distance(internal, hbivec, smallint, oid, internal),
	FUNCTION 11 hbivec_gist_sortsupport(internal),
	STORAGE hbivec_box;
COMMENT ON OPERATOR CLASS hbivec_l2_ops USING gist IS 'search by Euclidean distance';
COMMENT ON OPERATOR FAMILY hbivec_l2_ops USING gist IS 'search by Euclidean distance';

CREATE OPERATOR CLASS hbivec_l1_ops FOR TYPE hbivec USING gist AS
	OPERATOR 3 <<+>> (hbivec, hbivec_ball),
	OPERATOR 4 <+> (hbivec, hbivec) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 hbivec_gist_consistent(internal, hbivec, smallint, oid, internal),
	FUNCTION 2 hbivec_gist_union(internal, internal),
	FUNCTION 3 hbivec_gist_compress(internal),
	FUNCTION 5 hbivec_gist_penalty(internal, internal, internal),
	FUNCTION 6 hbivec_gist_picksplit(internal, internal),
	FUNCTION 7 hbivec_gist_same(hbivec_box, hbivec_box, internal),
	FUNCTION 8 hbivec_gist_distance(internal, hbivec, smallint, oid, internal),
	FUNCTION 11 hbivec_gist_sortsupport(internal),
	STORAGE hbivec_box;
COMMENT ON OPERATOR CLASS hbivec_l1_ops USING gist IS 'search by taxicab distance';
COMMENT ON OPERATOR FAMILY hbivec_l1_ops USING gist IS 'search by taxicab distance';

