"""Study 3: which properties of an instance make one root test stronger than the other?"""

from pathlib import Path

from tqdm import tqdm

from cecsp.analysis.studies import strength, strength_figures
from cecsp.analysis.studies.reference import store_findings
from cecsp.generators.families import generate

RESULTS = Path(__file__).resolve().parents[1] / "results"
FAMILIES = ("random", "planted")  # "critical" is "random" under another load, with the same gaps
COUNT_BY_SIZE = {5: 50, 10: 50, 20: 50, 30: 40, 60: 10}
VARIED = 60
LEVELS = {
    "usage_ratio": (0.1, 0.3, 0.5, 0.7, 0.9),
    "window_stretch": (0.5, 1, 2, 4),
    "concavity_kept": (0, 0.5, 1),
}


def main(results: Path = RESULTS) -> None:
    target = results / "reference" / "strength"
    recipes = [
        (family, size, seed)
        for family in FAMILIES
        for size, count in COUNT_BY_SIZE.items()
        for seed in range(count)
    ]
    gaps = strength.survey(generate(*recipe) for recipe in tqdm(recipes, disable=None))
    bases = (generate("random", 10, seed) for seed in tqdm(range(VARIED), disable=None))
    variations = strength.vary(bases, LEVELS)
    target.mkdir(parents=True, exist_ok=True)
    gaps.to_csv(target / "survey.csv", index=False, float_format="%.6g")
    variations.to_csv(target / "variations.csv", index=False, float_format="%.6g")
    store_findings(
        target,
        {
            "By family": strength.winners(gaps, ["family"]),
            "By family and size": strength.winners(gaps, ["family", "tasks"]),
            "Partial rank correlations with the gap": strength.correlations(gaps),
            "One property at a time": strength.winners(variations, ["change", "level"]),
            "From the first level to the last": strength.effects(variations),
        },
        {
            "gap_against_properties": strength_figures.gap_against_properties(gaps),
            "gap_under_changes": strength_figures.gap_under_changes(variations),
        },
    )


if __name__ == "__main__":
    main()
