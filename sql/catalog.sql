-- Rules for everything that the extension creates.  Each query lists the offenders.
CREATE TEMP VIEW members AS
SELECT classid, objid, pg_describe_object(classid, objid, 0) AS name
FROM pg_depend JOIN pg_extension e ON refclassid = 'pg_extension'::regclass AND refobjid = e.oid
WHERE extname = 'mmidx' AND deptype = 'e';
CREATE TEMP VIEW functions AS
SELECT name, p.* FROM members JOIN pg_proc p ON classid = 'pg_proc'::regclass AND objid = p.oid;
CREATE TEMP VIEW operators AS
SELECT name, o.* FROM members JOIN pg_operator o ON classid = 'pg_operator'::regclass AND objid = o.oid;
CREATE TEMP VIEW classes AS
SELECT name, c.* FROM members JOIN pg_opclass c ON classid = 'pg_opclass'::regclass AND objid = c.oid;
CREATE TEMP VIEW types AS
SELECT name, t.* FROM members JOIN pg_type t ON classid = 'pg_type'::regclass AND objid = t.oid;

-- The views see something.
SELECT EXISTS (TABLE functions) AND EXISTS (TABLE operators) AND EXISTS (TABLE classes) AND EXISTS (TABLE types) AS found;

-- Every object has a comment, but for those that PostgreSQL makes along with another.
SELECT name FROM members m
WHERE NOT EXISTS (SELECT FROM pg_description WHERE classoid = m.classid AND objoid = m.objid)
	AND NOT EXISTS (SELECT FROM pg_depend d WHERE (d.classid, d.objid, deptype) = (m.classid, m.objid, 'i'))
ORDER BY 1;

-- Operator classes are valid.
SELECT name FROM classes WHERE NOT amvalidate(oid) ORDER BY 1;

-- No operator is a mere shell, or takes only other people's types.
SELECT name FROM operators
WHERE oprcode = 0 OR NOT EXISTS (SELECT FROM types t WHERE t.oid IN (oprleft, oprright)) ORDER BY 1;

-- Predicates have estimators, and not those that return a constant.
SELECT name FROM operators
WHERE oprresult = 'bool'::regtype
	AND ARRAY[oprrest, oprjoin] && '{-,contsel,contjoinsel,areasel,areajoinsel}'::regproc[]
ORDER BY 1;

-- Immutable functions may run in parallel.
SELECT name FROM functions WHERE provolatile = 'i' AND proparallel <> 's' ORDER BY 1;

-- A type with operators, unlike a mere index key, has binary I/O, and btree and hash classes.
SELECT name FROM types t
WHERE typtype = 'b' AND typcategory <> 'A' AND oid IN (SELECT oprleft FROM operators)
	AND (typsend = 0 OR typreceive = 0 OR 2 <> (
		SELECT count(*) FROM classes JOIN pg_am am ON am.oid = opcmethod
		WHERE opcintype = t.oid AND opcdefault AND amname IN ('btree', 'hash')))
ORDER BY 1;

-- Installed afresh in a schema off the search path, all of it lands there and works.
SELECT count(*) AS member_count FROM members \gset
BEGIN;
SET LOCAL client_min_messages = warning;
DROP EXTENSION mmidx CASCADE;
CREATE SCHEMA "Other Place";
SET LOCAL search_path = pg_catalog;
CREATE EXTENSION mmidx SCHEMA "Other Place";
SELECT count(*) = :member_count AS complete FROM members;
SELECT m.name FROM members m, pg_identify_object(classid, objid, 0) o WHERE o.schema <> '"Other Place"' ORDER BY 1;
SELECT name FROM classes WHERE NOT amvalidate(oid) ORDER BY 1;
SELECT '[0,3]'::"Other Place".hbivec OPERATOR("Other Place".<->) '[4,0]' AS distance;
ALTER EXTENSION mmidx SET SCHEMA public;
SELECT public.l2_within('[0,3]', '[4,0]', 5);
ROLLBACK;
