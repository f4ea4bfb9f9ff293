"""``cecsp generate``: random instances, as JSON files."""

import argparse
from pathlib import Path

from cecsp.generators.families import FAMILIES, generate
from cecsp.instances import save


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cecsp generate",
        description="Write random instances, as FAMILY-SIZE-SEED.json. The same arguments give "
        "the same files.",
        epilog="example: cecsp generate --family planted --size 40 --count 10 --out mine",
    )
    add = parser.add_argument
    add(
        "--family",
        choices=FAMILIES,
        default="random",
        help="planted is always feasible, and critical barely so or barely not; sites, fluid and "
        "mixed are a day of charging; rigid, nearly-rigid and fleets have fixed or narrow usages; "
        "pausing and pausing-on-off are chargers that may pause; curved and curved-wide are "
        "feasible, with efficiencies that are not concave (default: random)",
    )
    add("--size", metavar="N", type=int, default=20, help="the number of tasks (default: 20)")
    add("--seed", metavar="N", type=int, default=0, help="the first seed (default: 0)")
    add("--count", metavar="N", type=int, default=1, help="how many seeds in a row (default: 1)")
    add(
        "--out",
        metavar="PATH",
        type=Path,
        default=Path(),
        help="a folder, or for one instance a .json file (default: the current folder)",
    )
    return parser


def main(argv: list[str]) -> int:
    """Write the instances, and print their paths."""
    parser = _parser()
    arguments = parser.parse_args(argv)
    is_file = arguments.out.suffix.lower() == ".json"
    if arguments.count < 1:
        parser.error(f"--count must be at least 1, not {arguments.count}")
    if is_file and arguments.count > 1:
        parser.error("--out must be a folder to hold more than one instance")
    for seed in range(arguments.seed, arguments.seed + arguments.count):
        instance = generate(arguments.family, arguments.size, seed)
        path = arguments.out if is_file else arguments.out / f"{instance.name}.json"
        path.parent.mkdir(parents=True, exist_ok=True)
        save(instance, path)
        print(path)
    return 0
