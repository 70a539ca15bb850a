CREATE TYPE rgbavg_bounds;

CREATE FUNCTION rgbavg_bounds_in(cstring) RETURNS rgbavg_bounds
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_bounds_in(cstring) IS 'I/O';

CREATE FUNCTION rgbavg_bounds_out(rgbavg_bounds) RETURNS cstring
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_bounds_out(rgbavg_bounds) IS 'I/O';

CREATE TYPE rgbavg_bounds (
	INPUT = rgbavg_bounds_in, OUTPUT = rgbavg_bounds_out, ALIGNMENT = int4, STORAGE = plain);
COMMENT ON TYPE rgbavg_bounds IS 'key of the GiST class for rgbavg';

CREATE FUNCTION rgbavg_gist_consistent(internal, rgbavg, smallint, oid, internal) RETURNS bool
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_gist_consistent(internal, rgbavg, smallint, oid, internal) IS
	'GiST support';

CREATE FUNCTION rgbavg_gist_union(internal, internal) RETURNS rgbavg_bounds
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_gist_union(internal, internal) IS 'GiST support';

CREATE FUNCTION rgbavg_gist_compress(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_gist_compress(internal) IS 'GiST support';

CREATE FUNCTION rgbavg_gist_penalty(internal, internal, internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_gist_penalty(internal, internal, internal) IS 'GiST support';

CREATE FUNCTION rgbavg_gist_picksplit(internal, internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_gist_picksplit(internal, internal) IS 'GiST support';

CREATE FUNCTION rgbavg_gist_same(rgbavg_bounds, rgbavg_bounds, internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_gist_same(rgbavg_bounds, rgbavg_bounds, internal) IS 'GiST support';

CREATE FUNCTION rgbavg_gist_distance(internal, rgbavg, smallint, oid, internal) RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_gist_distance(internal, rgbavg, smallint, oid, internal) IS
	'GiST support';

CREATE FUNCTION rgbavg_gist_fetch(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_gist_fetch(internal) IS 'GiST support';

CREATE FUNCTION rgbavg_gist_sortsupport(internal) RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rgbavg_gist_sortsupport(internal) IS 'GiST support';

CREATE OPERATOR CLASS rgbavg_ops DEFAULT FOR TYPE rgbavg USING gist AS
	OPERATOR 1 =,
	OPERATOR 2 <<->> (rgbavg, rgbavg_ball),
	OPERATOR 3 <-> FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 rgbavg_gist_consistent(internal, rgbavg, smallint, oid, internal),
	FUNCTION 2 rgbavg_gist_union(internal, internal),
	FUNCTION 3 rgbavg_gist_compress(internal),
	FUNCTION 5 rgbavg_gist_penalty(internal, internal, internal),
	FUNCTION 6 rgbavg_gist_picksplit(internal, internal),
	FUNCTION 7 rgbavg_gist_same(rgbavg_bounds, rgbavg_bounds, internal),
	FUNCTION 8 rgbavg_gist_distance(internal, rgbavg, smallint, oid, internal),
	FUNCTION 9 rgbavg_gist_fetch(internal),
	FUNCTION 11 rgbavg_gist_sortsupport(internal),
	STORAGE rgbavg_bounds;
COMMENT ON OPERATOR CLASS rgbavg_ops USING gist IS 'SR-tree of colours';
COMMENT ON OPERATOR FAMILY rgbavg_ops USING gist IS 'SR-tree of colours';

