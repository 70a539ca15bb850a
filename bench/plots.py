"""make plots: draws the figures recorded in bench/results/, as SVG files beside them."""

import re
from collections.abc import Iterator
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from bench.report import PAGES, read_sections, read_tables

HEADLINE_SUITES = ["vectors", "signatures", "colors", "pictures", "layouts"]


def figure_of(cell: str) -> float:
    """The first number in a cell."""
    found = re.search(r"[\d,]*\.?\d+", cell)
    if not found:
        raise ValueError(f"no number in {cell!r}")
    return float(found[0].replace(",", ""))


def table(suite: str, part: str, first_column: str) -> list[dict[str, str]]:
    tables = read_tables(read_sections(PAGES / f"{suite}.md")[part])
    return next(rows for rows in tables if next(iter(rows[0])) == first_column)


def speed_targets(suite: str) -> Iterator[tuple[str, float, float]]:
    for section in read_sections(PAGES / f"{suite}.md").values():
        heading = section.splitlines()[0].lstrip("# ")
        for row in (row for rows in read_tables(section) for row in rows):
            if re.fullmatch(r"at least [\d.]+x", row.get("Target", "")):
                yield f"{heading}: {row['']}", figure_of(row["Measured"]), figure_of(row["Target"])


def draw_targets(figure: Any) -> None:
    rows = [(*target, f"C{number}") for number, suite in enumerate(HEADLINE_SUITES)
            for target in speed_targets(suite)]
    labels, measured, targets, colours = zip(*rows)
    places = range(len(rows))
    figure.set_size_inches(10, 0.8 + 0.22 * len(rows))
    axes = figure.subplots()
    axes.bar_label(axes.barh(places, measured, color=colours), fmt="%gx", padding=4, fontsize=8)
    axes.plot(targets, places, "k|", markersize=10, markeredgewidth=2, label="target")
    axes.set_yticks(places, labels, fontsize=8)
    axes.set(xscale="log", xlim=(0.8, 3 * max(measured)), ylim=(len(rows), -1),
             xlabel="Times as fast as the peer")
    axes.legend(loc="lower right")


def draw_filters(axes: Any) -> None:
    for number, data in enumerate(["uniform", "skewed", "clustered"]):
        speeds = {row["Method"]: figure_of(row["Against va"])
                  for row in table("vectors", f"filters_{data}", "Method") if row["Against va"]}
        bitmaps = {figure_of(name): speed for name, speed in speeds.items() if "bitmaps" in name}
        axes.plot(list(bitmaps), list(bitmaps.values()), "o-", color=f"C{number}", label=data)
        axes.axhline(speeds["`filter = tiered`"], color=f"C{number}", linestyle="--")
    axes.set(title="hbi: bitmaps, and tiered (dashed)", yscale="log", xlabel="Bitmaps",
             ylabel="Times as fast as the VA-file")


def draw_savings(axes: Any) -> None:
    rows = table("signatures", "savings", "Pages")
    for number, pages in enumerate(dict.fromkeys(row["Pages"] for row in rows)):
        own = [row for row in rows if row["Pages"] == pages]
        for column, style, label in [("Saved", "o-", f"{pages} pages"),
                                     ("The paper's formula", "--", None)]:
            axes.plot([figure_of(row["Query weight"]) for row in own],
                      [figure_of(row[column]) for row in own], style, color=f"C{number}",
                      label=label)
    axes.set(title="quickfilter, and the paper's formula (dashed)", xlabel="Bits in the query",
             ylabel="Pages saved, %")


def draw_graph(axes: Any) -> None:
    rows = table("signatures", "graph", "Objects in a query")[:-1]
    for column in ["hrgraph", "quickfilter", "Paper: graph", "Paper: Quick Filter"]:
        axes.plot([row["Objects in a query"].replace(" to ", "-") for row in rows],
                  [figure_of(row[column]) for row in rows], "--" if "Paper" in column else "o-",
                  label=column)
    axes.set(title="hrgraph against quickfilter", xlabel="Objects in the query",
             ylabel="Signatures examined")


def draw_radii(axes: Any) -> None:
    rows = table("colors", "radii", "Pages read at radius")
    for side, name in enumerate(["hash3d", "SR-tree"]):
        axes.plot([figure_of(row["Pages read at radius"]) for row in rows],
                  [figure_of(row["1,000,000 rows"].split("/")[side]) for row in rows], "o-",
                  label=name)
    axes.set(title="A million colours", xlabel="Radius", ylabel="Index pages read")


def draw_papers(figure: Any) -> None:
    figure.set_size_inches(10, 7)
    for axes, draw in zip(figure.subplots(2, 2).flat,
                          [draw_filters, draw_savings, draw_graph, draw_radii]):
        draw(axes)
        axes.legend()


def main() -> None:
    # Text stays text, and the same figures give the same file.
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "mmidx"})
    for name, draw in [("targets", draw_targets), ("papers", draw_papers)]:
        figure = Figure(layout="constrained")
        draw(figure)
        figure.savefig(PAGES / f"{name}.svg", metadata={"Date": None})


if __name__ == "__main__":
    main()
