CREATE FUNCTION quickfilter_handler(internal) RETURNS index_am_handler
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL SAFE;
COMMENT ON FUNCTION quickfilter_handler(internal) IS 'quickfilter index access method handler';

CREATE ACCESS METHOD quickfilter TYPE INDEX HANDLER quickfilter_handler;
COMMENT ON ACCESS METHOD quickfilter IS 'Quick Filter: signatures under linear hashing';

CREATE OPERATOR CLASS bitsignature_ops DEFAULT FOR TYPE bitsignature USING quickfilter AS
	OPERATOR 1 @>, OPERATOR 2 <@, OPERATOR 3 &&, OPERATOR 4 =,
	OPERATOR 5 <<~>> (bitsignature, bitsignature_ball),
	OPERATOR 6 <<%>> (bitsignature, bitsignature_ball),
	OPERATOR 7 <~> FOR ORDER BY pg_catalog.float_ops,
	OPERATOR 8 <%> FOR ORDER BY pg_catalog.float_ops;
COMMENT ON OPERATOR CLASS bitsignature_ops USING quickfilter IS 'containment and distances';
COMMENT ON OPERATOR FAMILY bitsignature_ops USING quickfilter IS 'containment and distances';

