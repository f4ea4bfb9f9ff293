"""What the solver loses without each of its parts, by counted effort and with three seeds.

    python -m experiments.ablation [FILE.jsonl... FOLDER...] [PART...]

Files of cases and folders of instances make more sets. Each part goes through the sets until it
pays on one. The part `nothing` prints every set with nothing switched off.
"""

import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import NamedTuple

from joblib import Parallel, delayed

from cecsp import Result, Status
from cecsp.analysis.statistics import shifted_geometric_mean
from cecsp.model.tolerances import OPTIMAL
from cecsp.objectives.remarks import rules_out_full_schedule
from cecsp.search import warm_up
from experiments.ablation_parts import PARTS, PAYS_ON
from experiments.ablation_sets import CaseSet, own_sets, sets_of
from experiments.ablation_solves import Solve, solve_without

SEEDS = range(3)
WORSE = 1.2  # a part pays if a mean is this many times higher without it


class Summary(NamedTuple):
    """The counts are means over the seeds."""

    verdicts: float
    optima: float
    effort: float
    gap: float
    segments: float

    def losses(self, without: "Summary") -> Iterator[str]:
        """Say what is lost for which a part pays."""
        if without.verdicts <= self.verdicts - 1:
            yield f"verdicts {self.verdicts:.3g} → {without.verdicts:.3g}"
        if without.optima <= self.optima - 1:
            yield f"optima {self.optima:.3g} → {without.optima:.3g}"
        for name in ("effort", "gap", "segments"):
            if (ratio := getattr(without, name) / getattr(self, name)) >= WORSE:
                yield f"{name} ×{ratio:.3g}"  # noqa: RUF001


def has_verdict(result: Result) -> bool:
    """Under `shortfall` there is always a plan. A verdict is the value 0, or a bound above that."""
    if result.objective == "shortfall":
        return result.value == 0 or rules_out_full_schedule(result)
    return result.status in (Status.FEASIBLE, Status.INFEASIBLE)


def summarise(solves: list[Solve], others: list[Solve]) -> Summary:
    """Segments count where the others have a schedule too. A missing gap counts as 100%."""
    results = [each.result for each in solves]
    gaps = [1 if each.gap is None else min(max(each.gap, OPTIMAL), 1) for each in results]
    pairs = zip(solves, others, strict=True)
    return Summary(
        verdicts=sum(map(has_verdict, results)) / len(SEEDS),
        optima=sum(bool(each.optimal) for each in results) / len(SEEDS),
        effort=shifted_geometric_mean([each.effort for each in solves]),
        gap=geometric_mean(gaps),
        segments=fmean(
            [own.segments for own, other in pairs if own.segments and other.segments] or [1]
        ),
    )


class Ablation:
    def __init__(self, sets: list[CaseSet], parallel: Parallel) -> None:
        self._sets, self._parallel = sets, parallel
        self._whole: dict[str, list[Solve]] = {}

    def print_sets(self) -> None:
        print("| Set | Instances | Verdicts | Optima | Effort | CPU seconds for each |")
        for cases in self._sets:
            solves = self._with_all_parts(cases)
            verdicts, optima, effort, _, _ = summarise(solves, solves)
            rate = sum(each.cpu_seconds for each in solves) / sum(each.effort for each in solves)
            figures = (f"{each:.3g}" for each in (verdicts, optima, effort, rate))
            print("|", " | ".join([cases.title, str(len(cases.cases)), *figures]), "|", flush=True)

    def print_part(self, part: str) -> None:
        """Begin with the set on which the part is known to pay."""
        suited = [each for each in self._sets if each.objective in PARTS[part].objectives]
        for cases in sorted(suited, key=lambda each: each.title != PAYS_ON.get(part)):
            whole = self._with_all_parts(cases)
            only_steadies = PARTS[part].target.startswith("steadying.")
            without = self._solve(part, cases, whole if only_steadies else None)
            if losses := list(summarise(whole, without).losses(summarise(without, whole))):
                print(f"| {part} | {cases.title} | {', '.join(losses)} |", flush=True)
                return
        print(f"| {part} | none of {len(suited)} | |", flush=True)

    def _with_all_parts(self, cases: CaseSet) -> list[Solve]:
        if cases.title not in self._whole:
            self._whole[cases.title] = self._solve(None, cases, None)
        return self._whole[cases.title]

    def _solve(self, part: str | None, cases: CaseSet, found: list[Solve] | None) -> list[Solve]:
        settings = cases._replace(cases=[])  # or each job would carry all instances
        jobs = [
            delayed(solve_without)(part, case, settings, seed, found[number] if found else None)
            for number, (case, seed) in enumerate(product(cases.cases, SEEDS))
        ]
        solves: list[Solve] = self._parallel(jobs)
        return solves


def main(arguments: list[str]) -> None:
    parts = [each for each in arguments if each == "nothing" or each in PARTS]
    paths = [Path(each) for each in arguments if each not in parts]
    if missing := [str(path) for path in paths if not path.exists()]:
        sys.exit(f"{missing[0]} is no file, folder or part; the parts are: {', '.join(PARTS)}")
    warm_up()
    sets = own_sets() + [each for path in paths for each in sets_of(path)]
    with Parallel(n_jobs=-1, batch_size=1) as parallel:
        ablation = Ablation(sets, parallel)
        for part in parts or PARTS:
            if part == "nothing":
                ablation.print_sets()
            else:
                ablation.print_part(part)


if __name__ == "__main__":
    main(sys.argv[1:])
