"""The sentences with which a report under an objective opens: which run found the best values."""

from typing import Any

import pandas as pd

from cecsp.analysis.pairs import SIGNIFICANT, differences, pairs, signed_ranks
from cecsp.analysis.printed_table import count_text, p_text, share_text
from cecsp.analysis.runs import INSTANCE, is_shared
from cecsp.analysis.values import values, with_best

Line = dict[Any, Any]
"""A run's row of the table `values`."""


def answers(results: pd.DataFrame, paired: pd.DataFrame) -> list[str]:
    """Return a paragraph for each objective. `paired` is the table `pairs` of these results."""
    return [
        _on_equal_terms(str(objective), rows, paired)
        for objective, rows in with_best(results).groupby("objective", sort=False)
    ]


def _on_equal_terms(objective: str, rows: pd.DataFrame, paired: pd.DataFrame) -> str:
    """Compare the runs that have every instance, or else all runs on what they share."""
    if is_shared(rows).all():
        return _answer(objective, rows, paired)
    sizes = rows.drop_duplicates([*INSTANCE, "run"])["run"].value_counts()
    is_whole = sizes == len(rows.drop_duplicates(INSTANCE))
    if is_whole.sum() > 1:
        answer = _answer(objective, rows[rows["run"].map(is_whole)], paired)
        partial = ", ".join(f"“{run}”" for run in sizes.index[~is_whole])
        return f"{answer} Left out, for lack of some instances: {partial}."
    shared = rows[is_shared(rows)]
    if shared.empty:
        return f"The runs under {objective} share no instance, so none is the best."
    count = len(shared.drop_duplicates(INSTANCE))
    answer = _answer(objective, shared, pairs(shared))
    return f"{answer} That rests on the instances that every run has, which are {count}."


def _answer(objective: str, rows: pd.DataFrame, paired: pd.DataFrame) -> str:
    if rows["value"].isna().all():
        return f"No run found a schedule under {objective}."
    if rows["run"].nunique() == 1:
        return _about_one_run(rows)
    first, second, *_ = _ranking(rows, paired)
    leads = _leads_of(first["run"], rows)
    sentences = [
        _against_next(first, second, leads[second["run"]]),
        _against_best(first, rows),
        *_significance(first["run"], leads, paired),
    ]
    return " ".join(sentences)


def _about_one_run(rows: pd.DataFrame) -> str:
    judged = rows[rows["published"].notna() | rows["known"].notna()]  # elsewhere it is its own best
    if judged.empty:
        return "Nothing judges these values: no other run, and no best known value, has them."
    (line,) = values(judged).to_dict("records")
    return (
        f"Where a value is known, “{line['run']}” has a mean primal gap of "
        f"{share_text(line['mean_gap'])}. {_against_best(line, judged)}"
    )


def _ranking(rows: pd.DataFrame, paired: pd.DataFrame) -> list[Line]:
    """Sort by the mean gap, and then by wins: against a best of 0, all gaps may be 100%."""
    table = values(rows)
    among = paired[paired["run"].isin(table["run"]) & paired["other"].isin(table["run"])]
    deficit = among["losses"] - among["wins"]

    def rank(line: Line) -> tuple[float, int, float]:
        as_first, as_second = (deficit[among[side] == line["run"]] for side in ("run", "other"))
        return round(line["mean_gap"], 6), as_first.sum() - as_second.sum(), line["primal_integral"]

    return sorted(table.to_dict("records"), key=rank)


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
    wins, losses = (leads < 0).sum(), (leads > 0).sum()
    verdict = "found the best values" if wins >= losses else "leads only on average"
    return (
        f"“{first['run']}” {verdict}. Its mean primal gap is {gap}, against "
        f"{share_text(second['mean_gap'])} for the next, “{second['run']}”. It is better than "
        f"that on {wins} of {len(leads)} instances, and worse on {losses}."
    )


def _against_best(line: Line, rows: pd.DataFrame) -> str:
    met, solves = count_text(line["best_met"]), count_text(line["solves"])
    sentence = f"It meets the best known value on {met} of {solves} instances"
    if published := rows.loc[rows["published"].notna(), "instance"].nunique():
        beaten = count_text(line["published_beaten"])
        sentence += f", and beats {beaten} of {published} published values"
    return f"{sentence}."


def _significance(run: str, leads: dict[str, Any], paired: pd.DataFrame) -> list[str]:
    p_values = {frozenset(pair): p for *pair, p in paired[["run", "other", "p_value"]].to_numpy()}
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
        found.append(f"The difference is not significant against {', '.join(level)}.")
    if ahead:
        found.append(f"Instance by instance, it is significantly worse than {', '.join(ahead)}.")
    if beaten and len(leads) == 1:
        found.append(f"Its lead is significant (p: {p_text(beaten[0])}).")
    elif beaten:
        found.append(
            f"Its lead over every other run is significant (highest p: {p_text(max(beaten))})."
        )
    return found
