-- Declares the comparison operators and the default btree and hash classes of a
-- type from the C functions of DEFINE_ORDERING, <type>_hash and
-- <type>_hash_extended.  The end of the install script drops it.
--
-- Cast the argument to name.  A bare literal would prefer an overload for text,
-- which anyone who may create objects in the schema could have put there.
CREATE PROCEDURE mmidx_declare_ordering(type_name name) LANGUAGE plpgsql AS $proc$
DECLARE
	op record;
	purity CONSTANT text := $$AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE$$;
BEGIN
	FOR op IN VALUES
		('eq', '=', '=', '<>', 'eq', 'equal', ', HASHES, MERGES'),
		('ne', '<>', '<>', '=', 'neq', 'not equal', ''),
		('lt', '<', '>', '>=', 'scalarlt', 'less than', ''),
		('le', '<=', '>=', '>', 'scalarle', 'less than or equal', ''),
		('gt', '>', '<', '<=', 'scalargt', 'greater than', ''),
		('ge', '>=', '<=', '<', 'scalarge', 'greater than or equal', '')
	LOOP
		EXECUTE pg_catalog.format($$
			CREATE FUNCTION %1$s_%2$s(%1$s, %1$s) RETURNS bool %9$s;
			COMMENT ON FUNCTION %1$s_%2$s(%1$s, %1$s) IS 'implementation of %3$s operator';
			CREATE OPERATOR %3$s (
				LEFTARG = %1$s, RIGHTARG = %1$s, FUNCTION = %1$s_%2$s,
				COMMUTATOR = %4$s , NEGATOR = %5$s , RESTRICT = %6$ssel, JOIN = %6$sjoinsel %8$s);
			COMMENT ON OPERATOR %3$s (%1$s, %1$s) IS %7$L$$,
			type_name, op.column1, op.column2, op.column3, op.column4, op.column5, op.column6,
			op.column7, purity);
	END LOOP;

	EXECUTE pg_catalog.format($$
		CREATE FUNCTION %1$s_cmp(%1$s, %1$s) RETURNS int %2$s;
		COMMENT ON FUNCTION %1$s_cmp(%1$s, %1$s) IS 'less-equal-greater';
		CREATE FUNCTION %1$s_hash(%1$s) RETURNS int %2$s;
		COMMENT ON FUNCTION %1$s_hash(%1$s) IS 'hash';
		CREATE FUNCTION %1$s_hash_extended(%1$s, bigint) RETURNS bigint %2$s;
		COMMENT ON FUNCTION %1$s_hash_extended(%1$s, bigint) IS 'hash with a seed';

		CREATE OPERATOR CLASS %1$s_ops DEFAULT FOR TYPE %1$s USING btree AS
			OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >,
			FUNCTION 1 %1$s_cmp(%1$s, %1$s);
		COMMENT ON OPERATOR CLASS %1$s_ops USING btree IS 'total order of %1$s';
		COMMENT ON OPERATOR FAMILY %1$s_ops USING btree IS 'total order of %1$s';

		CREATE OPERATOR CLASS %1$s_ops DEFAULT FOR TYPE %1$s USING hash AS
			OPERATOR 1 =,
			FUNCTION 1 %1$s_hash(%1$s), FUNCTION 2 %1$s_hash_extended(%1$s, bigint);
		COMMENT ON OPERATOR CLASS %1$s_ops USING hash IS 'equality of %1$s';
		COMMENT ON OPERATOR FAMILY %1$s_ops USING hash IS 'equality of %1$s'$$,
		type_name, purity);
END
$proc$;

