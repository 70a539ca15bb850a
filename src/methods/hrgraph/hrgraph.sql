CREATE FUNCTION hrgraph_handler(internal) RETURNS index_am_handler
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hrgraph_handler(internal) IS 'hrgraph index access method handler';

CREATE ACCESS METHOD hrgraph TYPE INDEX HANDLER hrgraph_handler;
COMMENT ON ACCESS METHOD hrgraph IS 'hierarchical relation graph: the subset lattice of signatures';

CREATE OPERATOR CLASS bitsignature_ops DEFAULT FOR TYPE bitsignature USING hrgraph AS
	OPERATOR 1 @>, OPERATOR 2 <@, OPERATOR 3 &&, OPERATOR 4 =;
COMMENT ON OPERATOR CLASS bitsignature_ops USING hrgraph IS 'containment';
COMMENT ON OPERATOR FAMILY bitsignature_ops USING hrgraph IS 'containment';

