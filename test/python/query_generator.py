"""Random queries on the tables of query_tables.py, in the shapes that applications write."""

import random
from dataclasses import dataclass, field

from query_tables import ROWS, SOURCES

# Each is arithmetic on {d}, with whether it falls as the distance grows.  A number in
# brackets may become a parameter.  Some lose precision, and a few are not monotone at all.
SCORES = [
    ("{d}", False), ("{d}", False), ("{d}", False), ("[1] - {d}", True), ("1 - {d}", True),
    ("([2] - {d}) / [2]", True), ("{d} * [-1]", True), ("-{d}", True), ("1 / (1 + {d})", True),
    ("[1.0] / ([1] + {d})", True), ("[100] * (1 - {d})", True), ("{d} / [32.0]", False),
    ("{d} + [1e16]", False), ("{d} * [1e-320]", False), ("(1 - {d})::real", True),
    ("(1 - {d})::numeric", True), ("{d}::real::numeric", False),
    ("round((1 - {d})::numeric, 2)", True),
    ("({d} / 3)::numeric(10, 1)", False), ("floor({d} * 4)", False), ("round({d})", False),
    ("1 - {d} * {d} / 2", True), ("power({d}, [2])", False), ("exp(-{d} / [100])", True),
    ("sqrt(abs({d}))", False), ("ln([50] + {d})", False), ("{d} / [3]", False),
    ("abs({d} - [1])", False), ("{d} * [0]", False), ("{d} + [NULL]", False),
    ("greatest(0, 1 - {d})", True),
]

FILTERS = [
    "{t}.tenant = [7]", "{t}.tenant < [5]", "{t}.tenant < [25]", "{t}.tenant >= [0]",
    "{t}.tenant IN (1, 2, 3)", "{t}.tenant = [99]", "{t}.topic >= [6]", "{t}.topic = [7]",
    "{t}.topic + 0 >= [7]", "{t}.rare < [3]", "{t}.rare < [600]", "{t}.id % 2 = 0",
    "{t}.id < [20]", "{t}.title LIKE 'a%'", "({t}.tenant = 3 OR {t}.topic = 2)",
    "{t}.tenant < [10] AND {t}.rare < [30]", "opaque({t}.topic) >= 6", "{t}.v IS NOT NULL",
    "{t}.sig @> 'x80000001'", "{t}.id <> (SELECT min(id) FROM probes)", "[1] < [2]",
    "{t}.tenant NOT IN (SELECT tenant FROM tenants WHERE tier > 0)",
]

# Outer sides with enough rows for batches.
CROWDS = [
    "crowd", "crowd", "crowd", "(SELECT * FROM crowd ORDER BY title OFFSET 1)",
    "unnest(ARRAY(SELECT c FROM crowd c))", "(TABLE crowd UNION ALL TABLE probes)",
    "(SELECT * FROM guarded WHERE id % 293 = 3)",
    "(SELECT c.* FROM tenants n LEFT JOIN crowd c USING (tenant) WHERE n.tier < 3)",
]

JOINS = ["JOIN", "JOIN", "LEFT JOIN", "RIGHT JOIN", "FULL JOIN"]


@dataclass
class Query:
    """The text has $1 and so on for the parameters, each of which is SQL with a cast."""
    text: str = ""
    parameters: list = field(default_factory=list)
    is_ordered: bool = False  # the rows must come in the same order
    can_lock: bool = False


class Generator:
    def __init__(self, seed, columns, ask):
        """ask(sql) gives the first value that a query returns, as text."""
        self.random = random.Random(seed)
        self.columns = columns
        self.ask = ask
        self.query = Query()

    def chance(self, share):
        return self.random.random() < share

    def value(self, sql):
        """A constant, a parameter or a subquery."""
        form = self.random.random()
        if form < 0.6:
            return sql
        if form < 0.67:
            return f"(SELECT {sql})"
        self.query.parameters.append(sql)
        return f"${len(self.query.parameters)}"

    def fill(self, template, **names):
        pieces = template.replace("]", "[").split("[")
        for i in range(1, len(pieces), 2):
            pieces[i] = self.value("NULL::float8" if pieces[i] == "NULL" else f"({pieces[i]})")
        return "".join(pieces).format(**names)

    def center(self, column):
        row = self.random.choice([499, 601, 701] + self.random.sample(range(1, ROWS), 30))
        text = self.ask(f"SELECT {column.name} FROM unindexed WHERE id = {row}")
        return f"NULL::{column.type}" if text is None else f"'{text}'::{column.type}"

    def score_shape(self, column):
        """A template of {a} and {b} with numbers in brackets, and whether near rows score high."""
        is_similarity = column.similarities and self.chance(0.25)
        distance = self.random.choice(column.similarities if is_similarity else column.distances)
        if self.chance(0.2):
            distance = distance.format(a="{b}", b="{a}")
        arithmetic, falls = SCORES[0] if self.chance(0.15) else self.random.choice(SCORES)
        return arithmetic.replace("{d}", f"({distance})"), falls != bool(is_similarity)

    def threshold(self, shape, falls, column, center):
        """Mostly the score of a near row, so that some rows lie right on it."""
        if self.chance(0.06):
            return self.random.choice(["'NaN'", "'Infinity'", "'-Infinity'", "NULL"]) + "::float8"
        score = shape.replace("[", "(").replace("]", ")").format(a=column.name, b=center)
        place = self.random.choice([0, 1, 5, 20, 20, 60, 300])
        found = self.ask(
            f"SELECT format('%L::%s', s, pg_typeof(s)) FROM (SELECT {score} FROM unindexed) u(s) "
            f"WHERE s::float8 <> 'NaN' ORDER BY s {'DESC' * falls} OFFSET {place} LIMIT 1")
        return found or "0.5"

    def comparison(self, score, falls, threshold):
        keeps_high = falls != self.chance(0.08)
        equal = self.random.choice(["", "="])
        form = self.random.random()
        if form < 0.7:
            return f"{score} {'<>'[keeps_high]}{equal} {threshold}"
        if form < 0.85:
            return f"{threshold} {'><'[keeps_high]}{equal} {score}"
        if form < 0.93:
            return f"NOT {score} {'><'[keeps_high]}{equal} {threshold}"
        return (f"{score} BETWEEN {threshold} AND 1e9" if keeps_high
                else f"{score} BETWEEN -1e9 AND {threshold}")

    def near(self, table, other=None):
        """A condition that a row is near a constant, or near the row of another table."""
        column = self.random.choice(self.columns)
        center = self.center(column)
        operands = {"a": f"{table}.{column.name}",
                    "b": f"{other}.{column.name}" if other else self.value(center)}
        if column.withins and self.chance(0.15):
            which = self.random.randrange(len(column.withins))
            operator = {"cosine_within": "<=>", "l1_within": "<+>"}.get(column.withins[which])
            shape = f"{{a}} {operator} {{b}}" if operator else column.distances[which]
            radius = self.value(self.threshold(shape, False, column, center))
            return f"{column.withins[which]}({operands['a']}, {operands['b']}, {radius})"
        shape, falls = self.score_shape(column)
        threshold = self.value(self.threshold(shape, falls, column, center))
        return self.comparison(self.fill(shape, **operands), falls, threshold)

    def filter(self, table):
        return self.fill(self.random.choice(FILTERS), t=table)

    def condition(self, table, other=None):
        near = self.near(table, other)
        form = self.random.random()
        if form < 0.35:
            return near
        if form < 0.65:
            return f"{near} AND {self.filter(table)}"
        if form < 0.72:
            return f"{near} AND {self.near(table)}"
        if form < 0.82 or other is None:
            return f"({near} OR {self.near(table, other)})"
        if form < 0.9:
            return f"{near} AND {table}.tenant <> {other}.tenant"
        return f"({table}.rare = {other}.rare OR {near})"

    def nearest(self, source, other=None, joined="", is_total=False):
        """A SELECT of "id" and "score".  Unless its order is total, the ids are left out."""
        column = self.random.choice(self.columns)
        center = self.center(column)
        shape, falls = self.score_shape(column)
        score = self.fill(shape, a=f"d.{column.name}",
                          b=f"{other}.{column.name}" if other else self.value(center))
        clauses = [self.filter("d") for _ in range(self.random.choice([0, 1, 1, 1, 2]))]
        if self.chance(0.3):
            threshold = self.value(self.threshold(shape, falls, column, center))
            clauses.append(self.comparison(score, falls, threshold))
        if other and self.chance(0.5):
            clauses.append(self.random.choice(["d.id <> {0}.id", "d.tenant = {0}.tenant"])
                           .format(other))

        order = "score" + " DESC" * (falls != self.chance(0.04)) + self.random.choice(
            ["", "", "", " NULLS LAST", " NULLS FIRST"])
        is_total = is_total or self.chance(0.65)
        if is_total:
            order += self.random.choice(
                [", d.id", ", d.id DESC", ", d.title, d.id", ", d.tenant % 3, -d.id"])
        limit = ""
        if other or self.chance(0.95):
            limit = "LIMIT " + self.value(str(self.random.choice([1, 3, 10, 10, 10, 40, 700])))
            limit += " OFFSET 5" * self.chance(0.15)
        elif self.chance(0.5):
            limit = "FETCH FIRST 4 ROWS WITH TIES"

        return (f"SELECT {'d.id' if is_total else '0 AS id'}, {score} AS score FROM {source} d "
                f"{joined} WHERE {' AND '.join(clauses or ['true'])} ORDER BY {order} {limit}")

    def source(self):
        return self.random.choice(SOURCES)

    def radius_search(self):
        source = self.source()
        self.query.can_lock = source in ("docs", "trees", "guarded", "parted")
        return f"SELECT id FROM {source} d WHERE {self.condition('d')}"

    def nearest_search(self):
        source = self.source()
        self.query.is_ordered = True
        text = self.nearest(source)
        self.query.can_lock = source in ("docs", "trees", "guarded", "parted")
        return text

    def nearest_through_alias(self):
        column = self.random.choice(self.columns)
        center = self.center(column)
        shape, falls = self.score_shape(column)
        inner = (f"SELECT *, {self.fill(shape, a=column.name, b=self.value(center))} AS score "
                 f"FROM {self.source()} i")
        test = self.comparison("score", falls, self.threshold(shape, falls, column, center))
        rest = f"WHERE {test} ORDER BY score {'DESC' * falls}, id LIMIT 10"
        self.query.is_ordered = True
        return self.random.choice([f"WITH d AS ({inner}) SELECT id, score FROM d {rest}",
                                   f"SELECT id, score FROM ({inner}) d {rest}"])

    def nearest_in_join(self):
        self.query.is_ordered = True
        return self.nearest(self.source(), joined=self.fill(self.random.choice([
            "JOIN tenants n ON n.tenant = d.tenant",
            "JOIN tenants n ON n.tenant = d.tenant AND n.tier + 0 <= [2]",
            "JOIN tenants n ON n.tenant = d.topic AND n.tenant / 7 > 0",
            "JOIN tenants n ON n.tenant = d.tenant AND n.tier * 2 > [99]",
            "LEFT JOIN tenants n ON n.tenant = d.tenant",
            "JOIN (SELECT DISTINCT tier FROM tenants) n ON n.tier = d.topic",
            "JOIN parted n ON n.id = d.id"])))

    def lateral(self):
        inner = self.nearest(self.source(), other="p", is_total=True)
        join = self.random.choice(["JOIN", "LEFT JOIN"])
        return f"SELECT p.id, n.id, n.score FROM probes p {join} LATERAL ({inner}) n ON true"

    def join(self):
        kind = self.random.choice(JOINS)
        condition = self.condition("d", "p")
        if kind == "FULL JOIN":
            condition += " AND d.tenant = p.tenant"
        text = f"SELECT p.id, d.id FROM probes p {kind} {self.source()} d ON {condition}"
        if self.chance(0.4):
            text += f" {self.random.choice(JOINS)} tenants n ON n.tenant = " + self.random.choice(
                ["d.tenant", "p.tenant", "d.tenant AND " + self.near("d", "p")])
        if self.chance(0.3):
            text += " WHERE " + self.random.choice(["", "d.id IS NULL OR "]) + self.near("d")
        return text

    def partitionwise_join(self):
        return (f"SELECT p.id, d.id FROM parted p {self.random.choice(JOINS[:3])} parted d "
                f"ON p.id = d.id AND {self.condition('d', 'p')} WHERE p.id % 500 = 1")

    def subquery(self):
        joined = self.random.choice(["", "JOIN tenants n USING (tenant)",
                                     "LEFT JOIN tenants n ON n.tenant = d.topic"])
        inner = f"FROM {self.source()} d {joined} WHERE {self.condition('d', 'p')}"
        return self.random.choice([
            f"SELECT id FROM probes p WHERE EXISTS (SELECT {inner})",
            f"SELECT id FROM probes p WHERE NOT EXISTS (SELECT {inner})",
            f"SELECT id FROM probes p WHERE tenant = 1 OR EXISTS (SELECT {inner})",
            f"SELECT id FROM probes p WHERE topic IN (SELECT d.topic {inner})",
            f"SELECT id, (SELECT count(*) {inner}) FROM probes p"])

    def batched_nearest(self, crowd):
        inner = self.nearest(self.source(), other="p", is_total=True)
        form = self.random.random()
        if form < 0.15:
            return (f"SELECT p.id, n.ids FROM {crowd} p, "
                    f"LATERAL (SELECT array_agg(id)::text AS ids FROM ({inner}) i) n")
        if form < 0.25:
            return (f"SELECT p.id, n.id, m.id FROM {crowd} p, LATERAL ({inner}) n, "
                    f"LATERAL ({self.nearest('docs', other='p', is_total=True)}) m "
                    "WHERE n.id % 3 = 0 AND m.id % 3 = 1")
        join = self.random.choice(["JOIN", "LEFT JOIN"])
        test = self.random.choice(["true", "true", "n.id > p.id"])
        return f"SELECT p.id, n.id, n.score FROM {crowd} p {join} LATERAL ({inner}) n ON {test}"

    def batched_radius(self, crowd):
        source = self.source()
        condition = self.near("d", "p") + self.random.choice([
            "", "", " AND p.id < d.id", " AND d.tenant + 0 = p.tenant", " AND d.rare < 40",
            " AND " + self.filter("d")])
        inner = f"FROM {source} d WHERE {condition}"
        return self.random.choice([
            f"SELECT p.id, d.id FROM {crowd} p JOIN {source} d ON {condition}",
            f"SELECT p.id, d.id FROM {crowd} p LEFT JOIN {source} d ON {condition}",
            f"SELECT id FROM {crowd} p WHERE EXISTS (SELECT {inner})",
            f"SELECT id FROM {crowd} p WHERE NOT EXISTS (SELECT {inner})",
            f"SELECT p.id, n.count FROM {crowd} p, LATERAL (SELECT count(*) {inner}) n",
            f"SELECT t, (SELECT sum(d.id) FROM {crowd} p JOIN {source} d ON {condition} "
            "AND d.topic <> t) FROM generate_series(3, 4) t"])

    def generate_join(self):
        """A join that could run in batches."""
        self.query = Query()
        shape = self.random.choice([self.batched_nearest, self.batched_radius])
        self.query.text = shape(self.random.choice(CROWDS))
        return self.query

    def generate(self):
        self.query = Query()
        self.query.text = self.random.choices(
            [self.radius_search, self.nearest_search, self.nearest_through_alias,
             self.nearest_in_join, self.lateral, self.join, self.partitionwise_join, self.subquery],
            [15, 38, 6, 14, 6, 10, 2, 9])[0]()
        return self.query
