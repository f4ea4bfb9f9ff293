from pkgutil import resolve_name

import pytest
from joblib import Parallel

from experiments.ablation import Ablation
from experiments.ablation_parts import PARTS, PAYS_ON
from experiments.ablation_sets import CaseSet
from experiments.cases import labelled


@pytest.mark.parametrize("part", PARTS)
def test_each_part_exists_and_names_a_set_on_which_it_pays(part):
    assert resolve_name(f"cecsp.{PARTS[part].target}") is not PARTS[part].stand_in
    assert part in PAYS_ON


def test_a_part_pays_only_where_something_is_lost(capsys):
    fleets = CaseSet("Fleets", "none", labelled("fleets")[4:6])
    ablation = Ablation([fleets], Parallel(1))
    ablation.print_part("guided.counting_bound")
    ablation.print_part("mirroring")
    paying, idle = capsys.readouterr().out.splitlines()
    assert paying.startswith("| guided.counting_bound | Fleets | ") and "effort" in paying
    assert idle == "| mirroring | none of 1 | |"
