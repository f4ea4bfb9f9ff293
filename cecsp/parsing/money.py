"""Currencies, in whole units or in hundredths such as cents and pence."""

import re
from functools import lru_cache
from typing import Final, NamedTuple

_CODES: Final = ("EUR", "GBP", "USD", "AUD", "CAD", "NZD", "CHF", "NOK", "SEK", "DKK", "PLN", "JPY")
_SYMBOLS: Final = {
    "€": "EUR",
    "euro": "EUR",
    "£": "GBP",
    "$": "USD",
    "zł": "PLN",
    "¥": "",
    "kr": "",
}
_WHOLE: Final = _SYMBOLS | {code.lower(): code for code in _CODES}
_HUNDREDTHS: Final = {"p": "GBP", "pence": "GBP", "rp": "CHF", "rappen": "CHF"} | dict.fromkeys(
    ("c", "¢", "ct", "cts", "cent", "cents", "eurocent", "eurocents", "snt", "øre", "öre", "ore"),
    "",
)
_CURRENCIES: Final = _WHOLE | _HUNDREDTHS
_WORD: Final = re.compile(r"[€£$¥¢]|[A-Z]{3}(?![A-Z])|[^\W\d_][^\W\d_A-Z]*")
_LETTER_AS_UNIT: Final = re.compile(r"(?i)(?<![a-z])[cp](?=€|[ _]?/|[ _]per|[)\]])|^[cp]$")

SYMBOL: Final = "|".join(map(re.escape, sorted(_CURRENCIES, key=len, reverse=True)))
"""A pattern for one currency, to be matched in any letter case."""


class Currency(NamedTuple):
    """A currency's code, which is empty if several share its symbol."""

    code: str
    in_hundredths: bool

    def __str__(self) -> str:
        return f"hundredths of {self.code or 'the currency'}" if self.in_hundredths else self.code


@lru_cache(maxsize=256)
def currency_in(text: str) -> Currency | None:
    """Return the currency that a header or a unit names.

    >>> currency_in("SpotPriceEUR"), currency_in("p/kWh").in_hundredths, currency_in("P total")
    (Currency(code='EUR', in_hundredths=False), True, None)
    """
    words = {word.lower() for word in (*_WORD.findall(text), *re.split(r"[\W\d_]+", text))}
    words = (words - {"c", "p"}) | {letter.lower() for letter in _LETTER_AS_UNIT.findall(text)}
    codes = [_CURRENCIES[word] for word in words if word in _CURRENCIES]
    return Currency(max(codes), not words.isdisjoint(_HUNDREDTHS)) if codes else None
