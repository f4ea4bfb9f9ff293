"""What the headers of a series say: whether it is a load, generation, a price or a total."""

import re
from typing import Final

from cecsp.exports.framing.wanted import Wanted
from cecsp.exports.table.columns import Column
from cecsp.exports.table.reading import Reading
from cecsp.parsing import fields, money

MAX_ROWS: Final = 2_000_000

TIMES: Final = ("time", "t", "hour", "hours", "date", "datetime", "timestamp", "mtu", "start")
VALUES: Final = {
    "base_load": ("baseload", "load", "power", "usage", "demand", "value"),
    "generation": ("generation", "production", "solar", "pv", "power", "value"),
    "prices": ("prices", "price", "tariff", "value"),
}

_MONEY: Final = re.compile(r"(?i)pri[cxsj]|preis|precio|prezzo|cost|/.?wh")
_NO_CURRENCY: Final = re.compile(r"\S+\.[a-z]{2}\S*|\(C\)")  # a place like Kr.sand, or a phase
# Each pattern has the beginnings of words, then whole words, then the parts of compounds.
_GENERATION: Final = re.compile(
    r"\b(produ[ckz]|prodott|genera[tcz]|geracao|tuotan|vyrob|solar|solaire|solcell|zonne"
    r"|(ph|f)otovolt|yield|e(x|ks)port|inje[ck]t|inverter|immess|excedent|vertid)"
    r"|\b(p?pv|gen|wind (power|energy)|feed in|(?<!connected )to grid|sold|returned)\b"
    r"|einspeis|erzeug|(?<!v)(?<!ub)ertrag|ruckliefer|teruglever|opwek|opbrengst|produk[ts]j?[io]"
)
_LOAD: Final = re.compile(
    r"\b(demand|consum|import|residual|prelie?v|kulutus|spotreb)"
    r"|\b(loads?|conso|from grid|last|net(?! (generat|produc|export)))\b"
    r"|verbr[au]|forbru[kg]|bezug|afname"
)
# The registers of OBIS, the code on meters, that count energy which leaves the site.
_OBIS_EXPORT: Final = re.compile(r"(?<![\d.])2\.(8|29)\.\d(?![\d.])")
_INTERVAL: Final = re.compile(r"load\b|\b(demand|power|usage|consum|last\b)|verbr[au]|forbru[kg]")
_TOTAL: Final = re.compile(
    r"cumul|kumul|meter ?read|(zahler|meter|teller)stand|\bstand\b|lifetime|counter|\bindex\b"
    r"|running total"
)


def wanted_series(field: str, reading: Reading) -> Wanted:
    """Return what is known of a series' table before it is found."""
    keys = (field, f"{field}_total", f"{field}_start", f"{field}_end")
    given = [str(reading.columns[key]) for key in keys if reading.columns.get(key)]
    named = [*dict.fromkeys(name for each in given for name in (each, *addends_of(each)))]
    return Wanted({"time": TIMES, field: VALUES[field]}, named, MAX_ROWS, is_series=True)


def addends_of(header: str) -> list[str]:
    """Split a sum of columns. A plus may also end a header, as in "A+"."""
    return header.split(" + ") if " + " in header else re.split(r"(?<=[\w)\]])\+(?=\w)", header)


def says_money(column: Column) -> bool:
    """Tell whether the header is that of a price or a cost."""
    texts = [_NO_CURRENCY.sub("", text) for text in column.statements]
    return any(map(_MONEY.search, column.statements)) or any(map(money.currency_in, texts))


def direction(text: str) -> str:
    """Return "base_load" or "generation" if the words name only what a site uses, or produces."""
    words = " ".join(fields.words(text))
    if _LOAD.search(words):
        return "" if _GENERATION.search(words) else "base_load"
    return "generation" if _GENERATION.search(words) or _OBIS_EXPORT.search(text) else ""


def says_interval(column: Column) -> bool:
    """Tell whether the header names what goes on in an interval, and so no meter's reading."""
    is_meter = not {"meter", *fields.TOTALS}.isdisjoint(column.words)
    return bool(_INTERVAL.search(" ".join(column.words))) and not is_meter


def says_total(column: Column, is_within_days: bool) -> bool:
    """Tell whether the header may be that of a running total. "Total" alone is often a sum."""
    says_day = not {"today", "daily"}.isdisjoint(column.words)
    return bool(_TOTAL.search(" ".join(column.words))) or (says_day and is_within_days)
