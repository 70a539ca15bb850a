"""The manual's examples run and give the results that they show, and its links lead somewhere.

The sql blocks of a page run in order through psql, in a new database.  A comment right after a
statement's semicolon, on the same line or the next, can state its result:

    -- gives 1 | moss; 2 | lime     all rows, in order; 0.33... stands for any further digits
    -- gives no rows
    -- shows Index Scan using t_v   the output, such as a plan, contains this text
    -- fails with must be finite    the error, its detail or its hint contains this text
"""

import re
import subprocess
from pathlib import Path

import pytest
from psycopg import sql

TOP = Path(__file__).resolve().parents[2]
SQL_BLOCK = re.compile(r"^ *```sql\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
CLAIM = re.compile(r"(;\s*)?-- (gives|shows|fails with) (.*)")
MANUAL = [TOP / "README.md", *sorted(TOP.glob("docs/**/*.md"))]
PAGES = [page for page in MANUAL if SQL_BLOCK.search(page.read_text())]
OPTIONAL_EXTENSIONS = ["vector"]

# These take the place of a semicolon.  Rows go to a file named after the line; psql prints errors
# only on stderr, so there the line's number brackets them.
KEEP_ROWS = r" \g (format=unaligned tuples_only fieldsep=' | ' recordsep='; ' null=NULL) {0}"
KEEP_ERROR = r" \warn <{0}> \g /dev/null \warn </{0}>"


def script_of(text):
    """The page with all but its SQL blanked, so that psql reports the page's line numbers."""
    script = ""
    for block in SQL_BLOCK.finditer(text):
        script += "\n" * (text.count("\n", 0, block.start(1)) - script.count("\n")) + block[1]
    return script


def holds(verb, claimed, outcome):
    if verb != "gives":
        return claimed in outcome
    if claimed == "no rows":
        return outcome == ""
    return re.fullmatch(re.escape(claimed).replace(r"\.\.\.", r"\d*"), outcome) is not None


def run_script(script, folder, name):
    """Runs a page's script, and returns the claims that do not hold."""
    claims = []

    def keep_outcome(claim):
        line = script.count("\n", 0, claim.start(2)) + 1
        assert claim[1], f"{name}:{line}: this result follows no statement"
        claims.append((line, claim[2], claim[3].strip()))
        command = KEEP_ERROR if claim[2] == "fails with" else KEEP_ROWS
        return command.format(line) + "\n" * claim[1].count("\n")

    (folder / name).write_text(CLAIM.sub(keep_outcome, script))
    result = subprocess.run(["psql", "-X", "-f", name], cwd=folder,
                            stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    unexpected = re.sub(r"<(\d+)>.*?</\1>", "", result.stderr, flags=re.DOTALL)
    assert not re.search("ERROR|WARNING|error:", unexpected), unexpected

    faults = []
    for line, verb, claimed in claims:
        if verb == "fails with":
            between = re.search(rf"<{line}>(.*)</{line}>", result.stderr, re.DOTALL)[1]
            outcome = "\n".join(re.findall(r"(?:ERROR|DETAIL|HINT):  .*", between))
        else:
            outcome = (folder / str(line)).read_text().rstrip("\n")
        if not holds(verb, claimed, outcome):
            faults.append(f"{name}:{line}: {verb} {outcome!r}, not {claimed!r}")
    return faults


def databases(conn):
    return {name for name, in conn.execute("SELECT datname FROM pg_database")}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_run(conn, page, tmp_path):
    script = script_of(page.read_text())
    available = {name for name, in conn.execute("SELECT name FROM pg_available_extensions")}
    for extension in set(OPTIONAL_EXTENSIONS) - available:
        if re.search(rf"CREATE EXTENSION (IF NOT EXISTS )?{extension}\b", script):
            pytest.skip(f"the extension {extension} is not installed")
    if page.name == "README.md":
        conn.execute("DROP EXTENSION mmidx")

    before = databases(conn)
    try:
        faults = run_script(script, tmp_path, page.name)
    finally:
        for name in databases(conn) - before:
            conn.execute(sql.SQL("DROP DATABASE {} WITH (FORCE)").format(sql.Identifier(name)))
    assert not faults, "\n".join(faults)


def test_wrong_results_are_noticed(conn, tmp_path):
    right = ["VALUES (1, 'a'), (2, NULL);  -- gives 1 | a; 2 | NULL",
             "SELECT 1 / 3.0;\n-- gives 0.33...",
             "SELECT 1 WHERE false;  -- gives no rows",
             "EXPLAIN SELECT 1;  -- shows Result",
             "SELECT 1 / 0;  -- fails with division by zero"]
    wrong = ["VALUES (1), (2);  -- gives 1",
             "SELECT 1 / 3.0;  -- gives 0.34...",
             "SELECT 1;  -- gives no rows",
             "EXPLAIN SELECT 1;  -- shows Index Scan",
             "SELECT 'division by zero';  -- fails with division by zero",
             "SELECT nothing;  -- fails with SELECT nothing"]
    assert run_script("\n".join(right), tmp_path, "right") == []
    assert len(run_script("\n".join(wrong), tmp_path, "wrong")) == len(wrong)
    with pytest.raises(AssertionError, match="follows no statement"):
        run_script("SELECT 1,  -- gives 1\n2;", tmp_path, "misplaced")
    for failing in "SELECT 1 / 0;", r"\copy missing FROM 'missing.csv'", r"\misspelt":
        with pytest.raises(AssertionError, match="psql:failing:1"):
            run_script(failing, tmp_path, "failing")


def prose_of(page):
    return re.sub(r"^ *```.*?^ *```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def anchors_of(page):
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)}


def test_links_lead_somewhere():
    broken = []
    for page in [*MANUAL, *TOP.glob("bench/**/*.md"), *TOP.glob("src/**/*.md")]:
        text = re.sub(r"`[^`\n]*`", "", prose_of(page))
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append(f"{page.relative_to(TOP)}: {path}#{anchor}")
    assert not broken, "\n".join(broken)
