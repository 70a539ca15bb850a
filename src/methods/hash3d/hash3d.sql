CREATE FUNCTION hash3d_handler(internal) RETURNS index_am_handler
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION hash3d_handler(internal) IS 'hash3d index access method handler';

CREATE ACCESS METHOD hash3d TYPE INDEX HANDLER hash3d_handler;
COMMENT ON ACCESS METHOD hash3d IS 'three-dimensional extendible hash of colours';

CREATE OPERATOR CLASS rgbavg_ops DEFAULT FOR TYPE rgbavg USING hash3d AS
	OPERATOR 1 =,
	OPERATOR 2 <<->> (rgbavg, rgbavg_ball),
	OPERATOR 3 <-> FOR ORDER BY pg_catalog.float_ops;
COMMENT ON OPERATOR CLASS rgbavg_ops USING hash3d IS 'equal, near and nearest colours';
COMMENT ON OPERATOR FAMILY rgbavg_ops USING hash3d IS 'equal, near and nearest colours';

