CREATE FUNCTION mmidx_typanalyze(internal) RETURNS bool
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL SAFE;
COMMENT ON FUNCTION mmidx_typanalyze(internal) IS 'gather the standard statistics and a sample';

CREATE FUNCTION mmidx_sel(internal, oid, internal, int) RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION mmidx_sel(internal, oid, internal, int) IS
	'restriction selectivity of containment, layout and radius operators';

CREATE FUNCTION mmidx_joinsel(internal, oid, internal, smallint, internal) RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION mmidx_joinsel(internal, oid, internal, smallint, internal) IS
	'join selectivity of containment, layout and radius operators';

ALTER TYPE hbivec SET (ANALYZE = mmidx_typanalyze);
ALTER OPERATOR <<->> (hbivec, hbivec_ball) SET (RESTRICT = mmidx_sel, JOIN = mmidx_joinsel);
ALTER OPERATOR <<+>> (hbivec, hbivec_ball) SET (RESTRICT = mmidx_sel, JOIN = mmidx_joinsel);
ALTER OPERATOR <<=>> (hbivec, hbivec_ball) SET (RESTRICT = mmidx_sel, JOIN = mmidx_joinsel);

ALTER TYPE bitsignature SET (ANALYZE = mmidx_typanalyze);
ALTER OPERATOR <<~>> (bitsignature, bitsignature_ball) SET (RESTRICT = mmidx_sel, JOIN = mmidx_joinsel);
ALTER OPERATOR <<%>> (bitsignature, bitsignature_ball) SET (RESTRICT = mmidx_sel, JOIN = mmidx_joinsel);
ALTER OPERATOR @> (bitsignature, bitsignature) SET (RESTRICT = mmidx_sel, JOIN = mmidx_joinsel);
ALTER OPERATOR <@ (bitsignature, bitsignature) SET (RESTRICT = mmidx_sel, JOIN = mmidx_joinsel);
ALTER OPERATOR && (bitsignature, bitsignature) SET (RESTRICT = mmidx_sel, JOIN = mmidx_joinsel);
ALTER FUNCTION bitsignature_contains(bitsignature, bitsignature) SUPPORT mmidx_distance_support;
ALTER FUNCTION bitsignature_contained(bitsignature, bitsignature) SUPPORT mmidx_distance_support;
ALTER FUNCTION bitsignature_overlaps(bitsignature, bitsignature) SUPPORT mmidx_distance_support;

ALTER TYPE rgbavg SET (ANALYZE = mmidx_typanalyze);
ALTER OPERATOR <<->> (rgbavg, rgbavg_ball) SET (RESTRICT = mmidx_sel, JOIN = mmidx_joinsel);

ALTER TYPE colorhist SET (ANALYZE = mmidx_typanalyze);
ALTER OPERATOR <<->> (colorhist, colorhist_ball) SET (RESTRICT = mmidx_sel, JOIN = mmidx_joinsel);

ALTER TYPE string2d SET (ANALYZE = mmidx_typanalyze);
ALTER OPERATOR @>~ (string2d, string2d) SET (RESTRICT = mmidx_sel, JOIN = mmidx_joinsel);
ALTER OPERATOR @> (string2d, string2d) SET (RESTRICT = mmidx_sel, JOIN = mmidx_joinsel);
ALTER OPERATOR @>= (string2d, string2d) SET (RESTRICT = mmidx_sel, JOIN = mmidx_joinsel);
ALTER OPERATOR ~<@ (string2d, string2d) SET (RESTRICT = mmidx_sel, JOIN = mmidx_joinsel);
ALTER OPERATOR <@ (string2d, string2d) SET (RESTRICT = mmidx_sel, JOIN = mmidx_joinsel);
ALTER OPERATOR =<@ (string2d, string2d) SET (RESTRICT = mmidx_sel, JOIN = mmidx_joinsel);
ALTER FUNCTION string2d_contains_0(string2d, string2d) SUPPORT mmidx_distance_support;
ALTER FUNCTION string2d_contains_1(string2d, string2d) SUPPORT mmidx_distance_support;
ALTER FUNCTION string2d_contains_2(string2d, string2d) SUPPORT mmidx_distance_support;
ALTER FUNCTION string2d_contained_0(string2d, string2d) SUPPORT mmidx_distance_support;
ALTER FUNCTION string2d_contained_1(string2d, string2d) SUPPORT mmidx_distance_support;
ALTER FUNCTION string2d_contained_2(string2d, string2d) SUPPORT mmidx_distance_support;

