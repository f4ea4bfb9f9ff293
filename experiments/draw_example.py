"""Draw the worked example of docs/guided-search.md: python -m experiments.draw_example"""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

import cecsp
from cecsp import Instance, Task
from experiments.cases import ROOT

CAPACITY, USAGE, HOURS = 22, 11, 2


def fleet(hours: float) -> Instance:
    """Five cars, each of which charges for 2 h at half the capacity."""
    cars = [Task(f"car {n}", 0, hours, USAGE * HOURS, USAGE, USAGE) for n in range(1, 6)]
    return Instance(CAPACITY, cars)


def draw(axes: Axes, runs: list[tuple[str, float, float]], hours: float, title: str) -> None:
    """Stack each run on those that are on when it starts."""
    free_from = [0.0, 0.0]
    for name, start, end in sorted(runs, key=lambda run: run[1]):
        lane = next(lane for lane, time in enumerate(free_from) if time <= start + 1e-9)
        free_from[lane] = end
        colour = f"C{int(name[-1]) - 1}"
        axes.bar(
            start, USAGE, end - start, lane * USAGE, align="edge", fc=colour, ec="w", alpha=0.5
        )
        axes.text((start + end) / 2, (lane + 0.5) * USAGE, name, ha="center", va="center")
    axes.axhline(CAPACITY, color="black", linestyle="--", linewidth=1)
    axes.axvline(hours, color="black", linewidth=1)
    axes.set(xlim=(0, 6.2), ylim=(0, 25), yticks=[0, USAGE, CAPACITY], xlabel="hours")
    axes.set_title(title, loc="left", fontsize=10)
    axes.spines[["top", "right"]].set_visible(False)


def main() -> None:
    figure = Figure(figsize=(10, 2.6), dpi=110, layout="constrained")
    fits, paused, priced = figure.subplots(1, 3, sharey=True)
    schedule = cecsp.solve(fleet(6)).schedule or {}
    runs = [(name, segments[0].start, segments[-1].end) for name, segments in schedule.items()]
    draw(fits, runs, 6, "Within 6 h: a schedule")
    wrapped = [(1, 0, 2), (2, 2, 4), (3, 4, 5), (3, 0, 1), (4, 1, 3), (5, 3, 5)]
    runs = [(f"car {number}", start, end) for number, start, end in wrapped]
    draw(paused, runs, 5.5, "Within 5.5 h: only if car 3 could pause")
    draw(priced, [], 5.5, f"Within 5.5 h: {cecsp.solve(fleet(5.5)).status}")
    for moment in (1.95, 3.9):
        priced.bar(moment, CAPACITY, 0.08, color="#B2182B")
        priced.text(moment - 0.1, USAGE, "2 places", ha="right", va="center", color="#B2182B")
    fits.set_ylabel("kW")
    figure.savefig(ROOT / "docs" / "images" / "five-cars.png")


if __name__ == "__main__":
    main()
