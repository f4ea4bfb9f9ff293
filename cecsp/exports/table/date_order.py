"""Whether a file's dates have the day, the month or the year first."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Final

from cecsp.exports.dates.date_grammar import Written
from cecsp.model.errors import InstanceError
from cecsp.parsing.text import notice

_ASK: Final = "add --date-order day-first or --date-order month-first"
_FORMATS: Final = {
    "year-first": re.compile(r"(?i)(?<![a-z])yy[./-]mm[./-]dd"),
    "day-first": re.compile(r"(?i)(?<![a-z./-])(dd|tt|jj)[./-]mm[./-]"),
    "month-first": re.compile(r"(?i)(?<![a-z./-])mm[./-]dd[./-]"),
}


def decide(days: Mapping[Written, str], statements: Sequence[str], has_full_days: bool) -> str:
    """Return the order of these days, each with the place where it first stands.

    `statements` may spell out the format. With `has_full_days`, each day has many rows of a series.
    """
    stated = [order for order, form in _FORMATS.items() if any(map(form.search, statements))]
    if stated == ["year-first"]:
        return stated[0]
    if not stated:
        _refuse_if_years_run_like_days(days)
    proofs: dict[str, str] = {}
    unclear = []
    for day, place in days.items():
        first, second, _ = day.numbers
        low, high = sorted((first, second))
        if 1 <= low <= 12 < high <= 31:
            order = "day-first" if first == high else "month-first"
            proofs.setdefault(order, f"{day.day_text} in {place}")
        elif 1 <= low < high <= 12:
            unclear.append(day)
    if len(proofs) == 2:
        raise InstanceError(
            f"{proofs['day-first']} has the day first, but {proofs['month-first']} the month; "
            f"write all dates alike, or {_ASK} to see which rows differ"
        )
    if proofs or not unclear:
        return min(proofs, default="day-first")
    if len(stated) == 1:
        return stated[0]
    example = unclear[0]
    firsts = {day.numbers[0] for day in days}
    seconds = {day.numbers[1] for day in days}
    if has_full_days and (len(firsts) == 1) != (len(seconds) == 1):
        order = "day-first" if len(seconds) == 1 else "month-first"
        notice(f"dates such as {example.day_text} were read {order}, so that their days run on")
        return order
    # Hardly anyone writes the month first with points, but a spreadsheet may rewrite dates so.
    if example.open_mark == "." and _span(days, 1) <= 2 * _span(days, 0):
        notice(f"dates such as {example.day_text} were read with the day first; to be sure, {_ASK}")
        return "day-first"
    raise InstanceError(
        f"{days[example]}: {example.day_text} may have the day or the month first, "
        f"and no other date tells; {_ASK}"
    )


def _span(days: Iterable[Written], month_at: int) -> int:
    """Return roughly how many days lie between the dates, if the month stands at this place."""
    numbers = [day.numbers for day in days]
    counts = [372 * (n[2] % 100) + 31 * n[month_at] + n[1 - month_at] for n in numbers]
    return max(counts) - min(counts)


def _refuse_if_years_run_like_days(days: Mapping[Written, str]) -> None:
    """26-03-28 and 26-03-29 are hardly a year apart."""
    if not all(day.has_short_year and day.numbers[1] <= 12 for day in days):
        return
    firsts = {day.numbers[0] for day in days}
    lasts = {day.numbers[2] for day in days}
    if len(lasts) > len(firsts) and max(lasts) <= 31:
        day, place = next(iter(days.items()))
        raise InstanceError(
            f"{place}: {day.day_text} may have the year first; "
            f"add --date-order year-first if so, and else {_ASK}"
        )
