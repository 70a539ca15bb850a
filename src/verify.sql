
-- This ends every install and update script.
--
-- A script finds names through a search path whose schemas may be open to other roles.  An
-- operator planted there could stand in for pgvector's, and would then run as whoever uses an
-- index.  Nothing above runs what it finds, so it is safe to look afterwards at what was found,
-- and only then can nothing be planted in between.  In an update this also covers the objects
-- that an earlier version's script made.
--
-- PostgreSQL restores the search path when the script ends.
SET LOCAL search_path = pg_catalog, pg_temp;

DO $$
DECLARE
	suspect record;
BEGIN
	WITH RECURSIVE ours(classid, objid) AS (
		SELECT tableoid, oid FROM pg_extension WHERE extname IN ('mmidx', 'mmidx_vector')
		UNION
		SELECT d.classid, d.objid
		FROM ours JOIN pg_depend d ON (d.refclassid, d.refobjid) = (ours.classid, ours.objid)
		WHERE d.deptype IN ('e', 'i')
			OR d.refclassid = 'pg_opfamily'::regclass
				AND d.classid IN ('pg_amop'::regclass, 'pg_amproc'::regclass))
	SELECT pg_describe_object(d.classid, d.objid, 0) AS member,
		pg_describe_object(d.refclassid, d.refobjid, 0) AS used, r.rolname AS owner
	INTO suspect
	FROM ours JOIN pg_depend d USING (classid, objid)
		JOIN pg_shdepend s ON (s.classid, s.objid, s.deptype) = (d.refclassid, d.refobjid, 'o')
		JOIN pg_database db ON db.oid = s.dbid AND db.datname = current_database()
		JOIN pg_roles r ON r.oid = s.refobjid
	WHERE d.refclassid IN ('pg_proc'::regclass, 'pg_operator'::regclass, 'pg_type'::regclass)
		AND NOT r.rolsuper
		-- The owner of a C function was a superuser when it installed an extension.
		AND NOT EXISTS (
			SELECT FROM pg_proc p JOIN pg_language l ON l.oid = p.prolang
			WHERE p.proowner = r.oid AND l.lanname = 'c')
	LIMIT 1;

	IF FOUND THEN
		RAISE insufficient_privilege USING
			MESSAGE = format('mmidx must not depend on %s, which belongs to role "%s"',
				suspect.used, suspect.owner),
			DETAIL = format('It is used by %s.', suspect.member),
			HINT = 'Drop that object, and the extension if it is installed. '
				'Then create the extension again.';
	END IF;
END
$$;
