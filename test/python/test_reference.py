"""docs/reference.md lists exactly the public objects that are in the catalog.

A table's first heading says what kind of object it lists.  A row stands for every combination of
the `code` in its first cells.
"""

import itertools
import re
from pathlib import Path

import pytest
from statements import skip_without_pgvector

from bench.report import read_tables

PAGE = Path(__file__).resolve().parents[2] / "docs" / "reference.md"
COMPANION_HEADING = "\n## mmidx_vector\n"

SHORT_NAMES = {"double precision": "float8", "integer": "int", "boolean": "bool",
               "bit varying": "varbit"}

# A function is not public if SQL cannot call it, or if its comment shows that it serves an object.
INTERNAL_COMMENT = ("^(implementation of|I/O|convert |check the |aggregate .* function$|.* support$"
                    "|less-equal-greater$|hash$|hash with a seed$)")

MEMBERS = """
    SELECT objid AS oid FROM pg_depend JOIN pg_extension e ON e.oid = refobjid
    WHERE classid = '{}'::regclass AND refclassid = 'pg_extension'::regclass AND deptype = 'e'
        AND extname = %(extension)s"""

CATALOG = {
    "Type": f"""
        SELECT typname FROM pg_type t JOIN ({MEMBERS.format("pg_type")}) m USING (oid)
        WHERE typcategory <> 'A' AND NOT EXISTS (
            SELECT FROM pg_opclass WHERE opckeytype = t.oid
                AND t.oid NOT IN (SELECT opcintype FROM pg_opclass))""",
    "Function": f"""
        SELECT format('%%s(%%s)', proname, pg_get_function_arguments(oid)),
            pg_get_function_result(oid)
        FROM pg_proc JOIN ({MEMBERS.format("pg_proc")}) m USING (oid)
        WHERE NOT proargtypes::oid[] && '{{internal, cstring, cstring[]}}'::regtype[]::oid[]
            AND coalesce(obj_description(oid, 'pg_proc'), '') !~ '{INTERNAL_COMMENT}'""",
    "Operator": f"""
        SELECT oprname, concat_ws(', ', nullif(oprleft, 0)::regtype, oprright::regtype),
            oprresult::regtype::text
        FROM pg_operator JOIN ({MEMBERS.format("pg_operator")}) m USING (oid)""",
    "From": f"""
        SELECT castsource::regtype::text, casttarget::regtype::text,
            CASE castcontext WHEN 'e' THEN 'explicit' WHEN 'a' THEN 'assignment' ELSE 'implicit' END
        FROM pg_cast JOIN ({MEMBERS.format("pg_cast")}) m USING (oid)
        WHERE castsource <> casttarget""",
    "Class": f"""
        SELECT opcname, amname, opcintype::regtype::text,
            CASE WHEN opcdefault THEN 'yes' ELSE 'no' END, coalesce(oprname, '')
        FROM pg_opclass JOIN ({MEMBERS.format("pg_opclass")}) m USING (oid)
            JOIN pg_am am ON am.oid = opcmethod
            LEFT JOIN pg_amop ON amopfamily = opcfamily AND amname NOT IN ('btree', 'hash')
            LEFT JOIN pg_operator o ON o.oid = amopopr""",
    "Access method": f"SELECT amname FROM pg_am JOIN ({MEMBERS.format('pg_am')}) m USING (oid)",
    "Setting": """
        SELECT name, boot_val FROM pg_settings WHERE starts_with(name, %(extension)s || '.')""",
}


def shortened(text):
    for name, short in SHORT_NAMES.items():
        text = re.sub(rf"\b{name}\b", short, text)
    return re.sub(r"(DEFAULT (?:'[^']*'|[^,:]+))::\w+", r"\1", text)


def with_columns_as_result(signature, result):
    columns = re.findall(r"\bOUT ([^,)]+)", signature)
    return (re.sub(r"(, )?\bOUT [^,)]+", "", signature),
            result.replace("record", f"({', '.join(columns)})").replace("TABLE", "SETOF "))


def in_catalog(conn, extension, kind):
    """The objects, and how many cells of a table describe one."""
    cursor = conn.execute(CATALOG[kind], {"extension": extension})
    rows = {tuple(map(shortened, row)) for row in cursor}
    if kind == "Function":
        rows = {with_columns_as_result(*row) for row in rows}
    return rows, len(cursor.description)


def on_page(text, kind, cell_count):
    listed = []
    for row in itertools.chain.from_iterable(read_tables(text)):
        if next(iter(row)) == kind:
            cells = [re.findall(r"`([^`]+)`", cell.replace("\\|", "|")) or [""]
                     for cell in row.values()]
            listed += itertools.product(*cells[:cell_count])
    return listed


@pytest.mark.parametrize("extension", ["mmidx", "mmidx_vector"])
def test_reference_matches_the_catalog(conn, extension):
    text, companion_text = PAGE.read_text().split(COMPANION_HEADING)
    if extension == "mmidx_vector":
        skip_without_pgvector(conn)
        conn.execute("CREATE EXTENSION mmidx_vector CASCADE")
        text = companion_text
    conn.execute("LOAD 'mmidx'")

    faults = []
    for kind in CATALOG:
        actual, cell_count = in_catalog(conn, extension, kind)
        listed = on_page(text, kind, cell_count)
        assert actual or extension != "mmidx", f"the catalog shows no {kind}"
        faults += [f"not on the page: {row}" for row in sorted(actual - set(listed))]
        faults += [f"not in the catalog: {row}" for row in sorted(set(listed) - actual)]
        faults += [f"listed twice: {row}" for row in set(listed) if listed.count(row) > 1]
    assert not faults, "\n".join(faults)
