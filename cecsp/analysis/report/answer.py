"""The sentences with which a report under an objective opens: which run found the best values."""

from typing import Any

import pandas as pd

from cecsp.analysis.pairs import SIGNIFICANT, differences, signed_ranks
from cecsp.analysis.printed_table import count_text, p_text, share_text
from cecsp.analysis.runs import is_shared
from cecsp.analysis.values import values, with_best

Line = dict[Any, Any]
"""A run's row of the table `values`."""


def answers(results: pd.DataFrame, pairs: pd.DataFrame) -> list[str]:
    """Return a paragraph for each objective, about the instances that all its runs have."""
    return [
        _answer(str(objective), rows, pairs)
        for objective, rows in with_best(results).groupby("objective", sort=False)
    ]


def _answer(objective: str, rows: pd.DataFrame, pairs: pd.DataFrame) -> str:
    shared = rows[is_shared(rows)]
    if shared.empty:
        return f"The runs under {objective} share no instance, so none is the best."
    if shared["value"].isna().all():
        return f"No run found a schedule under {objective}."
    ranking = values(shared).sort_values(["mean_gap", "primal_integral"], kind="stable")
    first, *others = ranking.to_dict("records")
    if others:
        leads = _leads_of(first["run"], rows)
        sentences = [
            _against_next(first, others[0], leads[others[0]["run"]]),
            _against_best(first, shared),
            *_significance(first["run"], leads, pairs),
        ]
        return " ".join(sentences)
    if shared[["published", "known"]].isna().all(axis=None):
        return "To judge these values, add another run, or other people's values with --best-known."
    gap = share_text(first["mean_gap"])
    return f"“{first['run']}” has a mean primal gap of {gap}. {_against_best(first, shared)}"


def _leads_of(run: str, rows: pd.DataFrame) -> dict[str, Any]:
    """Return the run's differences from each other run, which are negative where it wins."""
    found = {}
    for (first, second), leads in differences(rows).items():
        if first == run:
            found[second] = leads
        elif second == run:
            found[first] = -leads
    return found


def _against_next(first: Line, second: Line, leads: Any) -> str:
    gap = share_text(first["mean_gap"])
    if not leads.any():
        return (
            f"“{first['run']}” and “{second['run']}” found equally good values, with primal "
            f"integrals of {share_text(first['primal_integral'])} and "
            f"{share_text(second['primal_integral'])}. The first has a mean primal gap of {gap}."
        )
    return (
        f"“{first['run']}” found the best values. Its mean primal gap is {gap}, against "
        f"{share_text(second['mean_gap'])} for the next, “{second['run']}”. It is better than "
        f"that on {(leads < 0).sum()} of {len(leads)} instances, and worse on {(leads > 0).sum()}."
    )


def _against_best(line: Line, rows: pd.DataFrame) -> str:
    met, solves = count_text(line["best_met"]), count_text(line["solves"])
    sentence = f"It meets the best known value on {met} of {solves} instances"
    if published := rows.loc[rows["published"].notna(), "instance"].nunique():
        beaten = count_text(line["published_beaten"])
        sentence += f", and beats {beaten} of {published} published values"
    return f"{sentence}."


def _significance(run: str, leads: dict[str, Any], pairs: pd.DataFrame) -> list[str]:
    p_values = {frozenset(pair): p for *pair, p in pairs[["run", "other", "p_value"]].to_numpy()}
    beaten, level, ahead = [], [], []
    for other, lead in leads.items():
        p_value = p_values[frozenset((run, other))]
        if p_value >= SIGNIFICANT:
            level.append(f"“{other}” (p: {p_text(p_value)})")
        elif signed_ranks(lead).sum() < 0:
            beaten.append(p_value)
        else:  # a few large differences outweigh many small ones in a mean, but not in ranks
            ahead.append(f"“{other}” (p: {p_text(p_value)})")
    found = []
    if level:
        found.append(f"Its lead is not significant over {', '.join(level)}.")
    if ahead:
        found.append(f"Instance by instance, it is significantly worse than {', '.join(ahead)}.")
    if beaten and len(leads) == 1:
        found.append(f"Its lead is significant (p: {p_text(beaten[0])}).")
    elif beaten:
        found.append(
            f"Its lead over every other run is significant (highest p: {p_text(max(beaten))})."
        )
    return found
