"""What the headers of a series say: whether it is a load, generation, a price or a total."""

import re
from typing import Final

from cecsp.instances.parsing import fields, money
from cecsp.instances.tables.columns import Column
from cecsp.instances.tables.framing.wanted import Wanted
from cecsp.instances.tables.reading import Reading

MAX_ROWS: Final = 2_000_000

TIMES: Final = ("time", "t", "hour", "hours", "date", "datetime", "timestamp", "mtu", "start")
VALUES: Final = {
    "base_load": ("baseload", "load", "power", "usage", "demand", "value"),
    "generation": ("generation", "production", "solar", "pv", "power", "value"),
    "prices": ("prices", "price", "tariff", "value"),
}

_MONEY: Final = re.compile(r"(?i)pri[cxsj]|preis|precio|prezzo|tarif|cost|/.?wh")
_GENERATION: Final = re.compile(
    r"\b(produ[ckz]|generat|solar|solaire|pv\b|photovolt|yield|export|inject|inverter|feed in"
    r"|einspeis|erzeug|ertrag|teruglever|opwek|immess)"
)
_LOAD: Final = re.compile(
    r"\b(loads?\b|demand|consum|conso\b|import|net\b|residual|verbr[au]|last\b|bezug|afname)"
)
_TOTAL: Final = re.compile(
    r"cumul|kumul|meter ?read|(zahler|meter|teller)stand|\bstand\b|lifetime|counter|\bindex\b"
    r"|running total|\btoday\b|\bdaily\b"
)


def wanted_series(field: str, reading: Reading) -> Wanted:
    """Return what is known of a series' table before it is found."""
    keys = (field, f"{field}_total", f"{field}_start", f"{field}_end")
    named = [str(reading.columns[key]) for key in keys if reading.columns.get(key)]
    return Wanted({"time": TIMES, field: VALUES[field]}, named, MAX_ROWS, is_series=True)


def says_money(column: Column) -> bool:
    """Tell whether the header is that of a price or a cost."""
    return any(_MONEY.search(name) or money.currency_in(name) for name in column.statements)


def says_generation(text: str) -> bool:
    """Tell whether the words name what a site produces, and not what it uses."""
    words = " ".join(fields.words(text))
    return bool(_GENERATION.search(words)) and not _LOAD.search(words)


def says_load(text: str) -> bool:
    """Tell whether the words name what a site uses, and not what it produces."""
    words = " ".join(fields.words(text))
    return bool(_LOAD.search(words)) and not _GENERATION.search(words)


def says_total(column: Column) -> bool:
    """Tell whether the header may be that of a running total. "Total" alone is often a sum."""
    return bool(_TOTAL.search(" ".join(column.words)))
