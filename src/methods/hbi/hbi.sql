CREATE FUNCTION hbi_handler(internal) RETURNS index_am_handler
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION hbi_handler(internal) IS 'hbi index access method handler';

CREATE ACCESS METHOD hbi TYPE INDEX HANDLER hbi_handler;
COMMENT ON ACCESS METHOD hbi IS 'exact vector search over compact codes';

CREATE OPERATOR CLASS hbivec_l2_ops DEFAULT FOR TYPE hbivec USING hbi AS
	OPERATOR 1 <-> FOR ORDER BY pg_catalog.float_ops,
	OPERATOR 2 <<->> (hbivec, hbivec_ball);
COMMENT ON OPERATOR CLASS hbivec_l2_ops USING hbi IS 'Euclidean distance';
COMMENT ON OPERATOR FAMILY hbivec_l2_ops USING hbi IS 'Euclidean distance';

CREATE OPERATOR CLASS hbivec_l1_ops FOR TYPE hbivec USING hbi AS
	OPERATOR 3 <+> FOR ORDER BY pg_catalog.float_ops,
	OPERATOR 4 <<+>> (hbivec, hbivec_ball);
COMMENT ON OPERATOR CLASS hbivec_l1_ops USING hbi IS 'taxicab distance';
COMMENT ON OPERATOR FAMILY hbivec_l1_ops USING hbi IS 'taxicab distance';

CREATE OPERATOR CLASS hbivec_cosine_ops FOR TYPE hbivec USING hbi AS
	OPERATOR 5 <=> FOR ORDER BY pg_catalog.float_ops,
	OPERATOR 6 <<=>> (hbivec, hbivec_ball);
COMMENT ON OPERATOR CLASS hbivec_cosine_ops USING hbi IS 'cosine distance';
COMMENT ON OPERATOR FAMILY hbivec_cosine_ops USING hbi IS 'cosine distance';

CREATE OPERATOR CLASS hbivec_ip_ops FOR TYPE hbivec USING hbi AS
	OPERATOR 7 <#> FOR ORDER BY pg_catalog.float_ops;
COMMENT ON OPERATOR CLASS hbivec_ip_ops USING hbi IS 'negative inner product';
COMMENT ON OPERATOR FAMILY hbivec_ip_ops USING hbi IS 'negative inner product';

