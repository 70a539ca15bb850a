"""The tables of the plans suite.

Each has (id, x), with the ids in random order, and a btree on id.  Those that are searched by
distance have a few more values of their kind in NAME_centres.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from bench import binary_copy
from bench.binary_copy import Column
from bench.datasets import fashion_pictures
from bench.run import Bench
from bench.suites import _color_data, _layout_coco, _picture_data, _signature_data
from bench.suites._plan_judge import Table

CENTRES = 10
FEWEST_ROWS = 2000
PARTITIONS = 16
PHOTOGRAPHS = 100


def with_indexes(bench: Bench, name: str, title: str, indexes: Mapping[str, str]) -> Table:
    indexes = {**indexes, "btree": "btree (id)"}
    for index, definition in indexes.items():
        bench.db.execute(f"CREATE INDEX IF NOT EXISTS {name}_{index} ON {name} USING {definition}")
    count = bench.db.value(f"SELECT count(*) FROM {name}")
    return Table(name, f"{count:,} {title}", count, tuple(indexes))


def methods(*names: str) -> dict[str, str]:
    return {name: f"{name} (x)" for name in names}


@dataclass(frozen=True)
class Kind:
    """Values with a distance.  The first of the indexes is the usual choice."""

    name: str
    title: str
    type: str
    operator: str
    count: int
    values: Callable[[Bench, int], Column]
    indexes: Mapping[str, str]

    def load(self, bench: Bench) -> Table:
        db = bench.db
        if not db.exists(self.name):
            count = bench.scaled(self.count, FEWEST_ROWS)
            values = self.values(bench, CENTRES + count)
            ids = binary_copy.int4(np.random.default_rng(1).permutation(count))
            db.create_table(f"{self.name}_centres", f"id int, x {self.type}", lambda: {
                "id": binary_copy.row_numbers(CENTRES), "x": values[:CENTRES]})
            db.create_table(self.name, f"id int, x {self.type}",
                            lambda: {"id": ids, "x": values[CENTRES:]})
        return with_indexes(bench, self.name, self.title, self.indexes)

    def centres(self, bench: Bench) -> list[str]:
        return [centre for (centre,) in
                bench.db.execute(f"SELECT x::text FROM {self.name}_centres ORDER BY id")]

    def _usual_index(self) -> dict[str, str]:
        return dict(list(self.indexes.items())[:1])

    def load_few(self, bench: Bench, count: int) -> Table:
        name = f"few_{self.name}"
        bench.db.create_table(name, f"id int, x {self.type}",
                              f"SELECT * FROM {self.load(bench).name} WHERE id < {count}")
        return with_indexes(bench, name, self.title, self._usual_index())

    def load_partitioned(self, bench: Bench) -> Table:
        db = bench.db
        name = f"parted_{self.name}"
        source = self.load(bench).name
        if not db.exists(name):
            db.execute(f"CREATE TABLE {name} (LIKE {source}) PARTITION BY HASH (id)")
            for number in range(PARTITIONS):
                db.execute(f"CREATE TABLE {name}_{number} PARTITION OF {name} "
                           f"FOR VALUES WITH (MODULUS {PARTITIONS}, REMAINDER {number})")
            db.execute(f"INSERT INTO {name} TABLE {source}")
            db.execute(f"VACUUM (FREEZE, ANALYZE) {name}")
        return with_indexes(bench, name, f"{self.title}, partitioned", self._usual_index())


def _glove(bench: Bench, count: int) -> Column:
    words = np.load(bench.shared_data("glove-100d.npy"))
    return binary_copy.vectors(np.random.default_rng(1).permutation(words)[:count])


def _molecules(bench: Bench, count: int) -> Column:
    rows = _signature_data.from_hex_file(bench, "molecule-fingerprints.hex.xz")
    return _signature_data.column(np.random.default_rng(1).permutation(rows)[:count])


def _crops(bench: Bench, count: int) -> Column:
    random = np.random.default_rng(1)
    files = _picture_data.photo_files(bench)[:PHOTOGRAPHS]
    values = [value for file in files for value in _picture_data.crop_histograms(
        _picture_data.opened(file), -(-count // len(files)), random)]
    return [values[place] for place in random.permutation(len(values))[:count]]


FASHION = Kind("fashion", "Fashion-MNIST", "hbivec(784)", "<->", 10_000,
               lambda _, count: binary_copy.vectors(fashion_pictures("train", count)),
               methods("hbi"))
GLOVE = Kind("glove", "GloVe", "hbivec(100)", "<->", 50_000, _glove, methods("hbi", "gist") | {
    "hbi_va": "hbi (x) WITH (filter = va)", "hbi_bitmap": "hbi (x) WITH (filter = bitmap)"})
POINTS = Kind("points", "4-D points", "hbivec(4)", "<->", 100_000,
              lambda _, count: binary_copy.vectors(np.random.default_rng(1).random((count, 4))),
              methods("gist", "hbi"))
HASHES = Kind("hashes", "64-bit hashes", "bitsignature(64)", "<~>", 100_000,
              lambda _, count: _signature_data.column(_signature_data.uniform(count, 64)),
              methods("quickfilter", "hrgraph", "gist"))
MOLECULES = Kind("molecules", "molecules", "bitsignature(1024)", "<%>", 50_000, _molecules,
                 methods("quickfilter", "hrgraph", "gist"))
COLORS = Kind("colors", "colours", "rgbavg", "<->", 100_000,
              lambda _, count: binary_copy.packed(_color_data.averages(count, 1), ">f4"),
              methods("hash3d", "gist", "spgist"))
PICTURES = Kind("pictures", "histograms", "colorhist", "<->", 20_000, _crops,
                methods("hash3d", "hbi"))


def load_layouts(bench: Bench) -> Table:
    _layout_coco.load(bench)
    bench.db.create_table("layouts", "id int, x string2d",
                          "SELECT row_number() OVER (ORDER BY md5(id::text)) - 1, s FROM scenes "
                          "WHERE id % 2 = 0 ORDER BY id")
    return with_indexes(bench, "layouts", "COCO scenes", methods("gin", "gist"))


def load_photos(bench: Bench) -> Table:
    """A signature, a colour and a layout in each row, which have nothing to do with each other."""
    sources = [HASHES.load(bench).name, COLORS.load(bench).name, load_layouts(bench).name]
    bench.db.create_table("photos", "id int, signature bitsignature(64), color rgbavg, "
                          "layout string2d",
                          "SELECT id, a.x, b.x, c.x FROM {} a JOIN {} b USING (id) "
                          "JOIN {} c USING (id) ORDER BY id".format(*sources))
    return with_indexes(bench, "photos", "photos", {
        "quickfilter": "quickfilter (signature)", "hash3d": "hash3d (color)",
        "gin": "gin (layout)"})
