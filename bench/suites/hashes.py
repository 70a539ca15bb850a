"""Hamming searches by substrings, and Hamming joins, beside release 0.1.0 and FAISS."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from PIL import Image

from bench.answers import check_same_rows
from bench.binary_copy import Bytes
from bench.database import Answer, BenchError, Build, Timing
from bench.report import duration, size, times
from bench.run import Bench, Skip
from bench.suites import _hash_peers as faiss
from bench.suites import _picture_data as pictures
from bench.suites import _signature_data as data
from bench.suites._release import RELEASE, released
from bench.suites._signature_data import Collection
from bench.suites.signatures import (HAMMING_NEAREST, HAMMING_RADIUS, QUERIES, Search, spread,
                                     uniform)
from bench.turns import CLOSE_TURNS, take_turns

TITLE = "Near hashes"

RADIUS = 6
SUBSTRINGS = "substrings = 4"

# With more tables or with fewer, FAISS's multi-hash is slower.
MULTI_HASH_TABLES = (3, 4)
WIDE_MULTI_HASH_TABLES = (11, 16)

CROPS_A_PHOTO = 800
CROP_PIXELS = 32
FAISS_QUERIES = 1000

PAIRS = "SELECT a.id, b.id FROM {0} a JOIN {0} b ON a.s <~> b.s <= {1} AND a.id < b.id"
HAMMING_NEAREST_ONE = HAMMING_NEAREST.replace("LIMIT 10", "LIMIT 1")


class Indexed:
    """A copy of a collection, with one quickfilter index."""

    def __init__(self, bench: Bench, collection: Collection, options: str = "") -> None:
        self.bench = bench
        name = f"{collection.name}_parts" if options else collection.name
        self.table = Collection(name, collection.width, collection.rows).load(bench)
        self.index = f"{self.table}_s"
        self.build: Build = bench.db.build_index(
            self.index, f"{self.table} USING quickfilter (s)" + (options and f" WITH ({options})"))

    def timer(self, search: Search) -> Callable[[], Timing]:
        return partial(search.time, self.bench, self.table, self.index)

    def pages(self, search: Search) -> float:
        return self.bench.db.scan_counts(search.query.format(self.table),
                                         data.parameters(search.signatures)).pages_read


def searches(collection: Collection) -> list[Search]:
    queries = data.near(spread(collection), 3)
    return [Search(f"Radius {RADIUS}", HAMMING_RADIUS, queries),
            Search("Nearest", HAMMING_NEAREST_ONE, queries),
            Search("Ten nearest", HAMMING_NEAREST, queries)]


def time_on_cores(bench: Bench, client: int, backend: int, timer: Callable[[], Timing]) -> Timing:
    """Holds the client and its backend to one core each, for as long as the timer runs."""
    cores = {0: client, bench.db.connection.info.backend_pid: backend}
    before = {process: os.sched_getaffinity(process) for process in cores}
    try:
        for process, core in cores.items():
            os.sched_setaffinity(process, [core])
        return timer()
    finally:
        for process, allowed in before.items():
            os.sched_setaffinity(process, allowed)


def race(bench: Bench, collection: Collection) -> tuple[float, float]:
    """Returns the radius search's speed-up over the release, and over FAISS at its best."""
    radius, *others = searches(collection)
    peers = faiss.peers(collection.rows(), RADIUS, MULTI_HASH_TABLES)
    with released(bench) as old:
        own = {f"`{SUBSTRINGS}`": Indexed(bench, collection, SUBSTRINGS),
               "No option": Indexed(bench, collection), RELEASE: Indexed(old, collection)}
        timings: list[Mapping[str, Timing]] = [take_turns(
            {name: index.timer(radius) for name, index in own.items()}
            | {peer.name: partial(peer.search, radius.signatures, RADIUS) for peer in peers})]
        timings += [take_turns({name: index.timer(search) for name, index in own.items()})
                    for search in others]
        pages = {name: index.pages(radius) for name, index in own.items()}

    for search, by_name in zip([radius, *others], timings):
        first, *rest = by_name.values()
        for timing in rest:
            search.check(first, timing)
    bench.report.table(
        ["Method", radius.name, "Its pages", *(search.name for search in others), "Build", "Size"],
        [*([name, duration(timings[0][name].median), pages[name],
            *(duration(by_name[name].median) for by_name in timings[1:]),
            duration(index.build.seconds), size(index.build.size)] for name, index in own.items()),
         *([peer.name, duration(timings[0][peer.name].median), *[""] * 5] for peer in peers)])
    ours = timings[0][f"`{SUBSTRINGS}`"]
    return (ours.speedup_over(timings[0][RELEASE]),
            min(ours.speedup_over(timings[0][peer.name]) for peer in peers))


def million(bench: Bench) -> None:
    """A million uniform hashes.

    They have 64 bits, and each of 200 queries is three bits from a row. The contenders take turns,
    three times over. FAISS is Debian's build. It runs inside the client, with all queries in one
    call, while mmidx's times include planning and a round trip for each.
    """
    over_release, over_faiss = race(bench, uniform("hashes", bench.scaled(1_000_000), 64))
    bench.report.at_least(f"Radius {RADIUS}, against {RELEASE}", over_release, 6)
    bench.report.at_least(f"Radius {RADIUS}, against FAISS's best", over_faiss, 3)


def round_trip(bench: Bench) -> None:
    """The round trip.

    The same radius search with `substrings = 4`, beside a query that does nothing, with the client
    and its backend held to given cores. Everywhere else the kernel places them, so the time of a
    short query lies anywhere between these two. All take turns, eleven times over.
    """
    cores = sorted(os.sched_getaffinity(0))
    if len(cores) < 2:
        raise Skip("it needs two cores")
    collection = uniform("hashes", bench.scaled(1_000_000), 64)
    radius = searches(collection)[0]
    timers = {"`SELECT 1`": partial(bench.db.time_any_plan, [("SELECT 1", ())] * QUERIES),
              radius.name: Indexed(bench, collection, SUBSTRINGS).timer(radius)}
    places = {"On one core": cores[0], "On two cores": cores[1]}
    peers = [faiss.multi_hash(collection.rows(), RADIUS, tables) for tables in MULTI_HASH_TABLES]
    timings = take_turns(
        {place + name: partial(time_on_cores, bench, cores[0], core, timer)
         for place, core in places.items() for name, timer in timers.items()}
        | {peer.name: partial(peer.search, radius.signatures, RADIUS) for peer in peers},
        CLOSE_TURNS)
    best = min(timings[peer.name].median for peer in peers)
    bench.report.table(["Client and backend", *timers, "Speed against FAISS's best"],
                       [[place, *(duration(timings[place + name].median) for name in timers),
                         times(best / timings[place + radius.name].median)] for place in places])


def crop_hashes(bench: Bench) -> Bytes:
    """The image_hash of random crops, whose sides are at least half the photograph's."""
    random = np.random.default_rng(1)
    hashes = []
    for file in pictures.photo_files(bench):
        photo = pictures.opened(file).reduce(4)
        sides = random.uniform(0.5, 1, (bench.scaled(CROPS_A_PHOTO), 2)) * photo.size
        corners = random.random(sides.shape) * (photo.size - sides)
        crops = [pictures.saved(photo.resize((CROP_PIXELS, CROP_PIXELS), Image.Resampling.BILINEAR,
                                             tuple(box)), quality=95)
                 for box in np.hstack([corners, corners + sides])]
        hashes += bench.db.execute("SELECT image_hash(crop)::bytea FROM unnest(%b::bytea[]) crop",
                                   crops)
    return random.permutation(np.frombuffer(b"".join(value for (value,) in hashes),
                                            np.uint8).reshape(-1, 8))


def crops(bench: Bench) -> Collection:
    rows = bench.once("hashes of crops", partial(crop_hashes, bench))
    return Collection("crops", 64, lambda: rows)


def photographs(bench: Bench) -> None:
    """Hashes of real pictures.

    The `image_hash` of 200,000 crops of 250 photographs from CID22 (Cloudinary, CC BY-SA 4.0).
    Their bits are biased and correlated, and some are equal. The method is as above.
    """
    collection = crops(bench)
    over_release, over_faiss = race(bench, collection)
    rows = collection.rows()
    bench.report.text(f"{len(np.unique(rows, axis=0)):,} of the hashes are distinct. The radius "
                      f"search runs at {times(over_release)} the speed of {RELEASE}, and at "
                      f"{times(over_faiss)} that of FAISS's best.")


def tenfold(bench: Bench) -> None:
    """Ten times the rows.

    The radius search with `substrings = 4`, in uniform hashes.
    """
    sizes = {}
    for name, count in ("hashes", 1_000_000), ("tenfold", 10_000_000):
        collection = uniform(name, bench.scaled(count), 64)
        sizes[f"{bench.scaled(count):,}"] = (Indexed(bench, collection, SUBSTRINGS),
                                             searches(collection)[0])
    timings = take_turns({name: index.timer(search) for name, (index, search) in sizes.items()})
    for name, (index, search) in sizes.items():
        with bench.db.without_indexes():
            check_same_rows(timings[name], search.time(bench, index.table, None, count=3))

    small, large = timings.values()
    bench.report.at_most("Time in ten million, against one million", small.speedup_over(large), 2.5)
    bench.report.table(["Rows", f"Radius {RADIUS}", "Its pages", "Build", "Size"],
                       [[name, duration(timings[name].median), index.pages(search),
                         duration(index.build.seconds), size(index.build.size)]
                        for name, (index, search) in sizes.items()])


def time_batched(bench: Bench, query: str) -> Timing:
    """Times one run of a join, which must be a batched one."""
    if "Matcher: signatures" not in str(bench.db.run(f"EXPLAIN {query}")[1]):
        raise BenchError(f"the planner chose no batched join for: {query}")
    seconds, answer = bench.db.run(query)
    return Timing([seconds], [answer])


def all_pairs(bench: Bench, collection: Collection, radius: int, tables: Sequence[int]) -> float:
    """Returns the speed-up over FAISS at its best."""
    rows = collection.rows()
    table = collection.load(bench)
    peers = faiss.peers(rows, radius, tables)
    sample = rows[:bench.scaled(FAISS_QUERIES)]

    def time_join(work_mem: str) -> Timing:
        with bench.db.settings({"work_mem": work_mem}):
            return time_batched(bench, PAIRS.format(table, radius))

    own = {f"mmidx, `work_mem = {work_mem}`": partial(time_join, work_mem)
           for work_mem in ("4MB", "256MB")}
    timings = take_turns({**own, **{peer.name: partial(peer.search, sample, radius)
                                    for peer in peers}})
    for name in own:
        pairs = [pair for pair in timings[name].answers[0] if int(str(pair[0])) < len(sample)]
        for peer in peers:
            theirs: Answer = [(str(a), b) for a, found in enumerate(timings[peer.name].answers)
                              for (b,) in found if a < int(str(b))]
            check_same_rows(Timing([], [pairs]), Timing([], [theirs]))

    seconds = {name: timing.median * (1 if name in own else len(rows))
               for name, timing in timings.items()}
    default = next(iter(own))
    bench.report.table([f"{len(timings[default].answers[0]):,} pairs", "Time"],
                       [[name, duration(spent)] for name, spent in seconds.items()])
    return min(seconds[peer.name] for peer in peers) / seconds[default]


def with_near_copies(name: str, count: int, width: int, radius: int) -> Collection:
    """One row in twenty is a copy of another, with up to one bit more than the radius flipped."""
    random = np.random.default_rng(5)
    rows = data.uniform(count, width)
    copies = np.array_split(np.arange(0, count, 20), radius + 2)
    for flips, numbers in enumerate(copies):
        rows[numbers] = data.near(random.choice(rows, len(numbers)), flips)
    rows = random.permutation(rows)
    return Collection(name, width, lambda: rows)


def pairs(bench: Bench) -> None:
    """All pairs within 6 bits.

    A self-join of a million uniform hashes of 64 bits, without an index. One row in twenty is a
    near copy of another. FAISS searches for the first 1,000 rows; its time is scaled to all of
    them, and leaves out building its index. The target is for the default `work_mem`.
    """
    collection = with_near_copies("copies", bench.scaled(1_000_000), 64, RADIUS)
    bench.report.at_least("Against FAISS's best",
                          all_pairs(bench, collection, RADIUS, MULTI_HASH_TABLES), 40)


def wide_pairs(bench: Bench) -> None:
    """All pairs within 31 bits.

    The same for 200,000 hashes of 256 bits.
    """
    collection = with_near_copies("wide_copies", bench.scaled(200_000), 256, 31)
    bench.report.at_least("Against FAISS's best",
                          all_pairs(bench, collection, 31, WIDE_MULTI_HASH_TABLES), 3)


def picture_pairs(bench: Bench) -> None:
    """All pairs within 6 bits, in real pictures.

    The same for the hashes of the 200,000 crops.
    """
    speedup = all_pairs(bench, crops(bench), RADIUS, MULTI_HASH_TABLES)
    bench.report.text(f"The join runs at {times(speedup)} the speed of FAISS's best.")


PARTS = {"million": million, "round_trip": round_trip, "photographs": photographs,
         "tenfold": tenfold, "pairs": pairs, "wide_pairs": wide_pairs,
         "picture_pairs": picture_pairs}
