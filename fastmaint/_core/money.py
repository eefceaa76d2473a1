"""The currency that a title names, and whether it counts in thousands or millions."""

import re

CURRENCIES = {
    own: own.upper()
    for own in [
        "eur",
        "usd",
        "gbp",
        "chf",
        "aud",
        "cad",
        "nzd",
        "sek",
        "nok",
        "dkk",
        "pln",
        "czk",
        "zar",
        "inr",
        "jpy",
        "cny",
        "brl",
    ]
}
CURRENCIES |= {"\u20ac": "EUR", "\u00a3": "GBP", "z\u0142": "PLN"}


_MONEY = re.compile(
    rf"(?<![a-z])(k|t|m|mio|000s?|thousands?|millions?)?[ .]?({'|'.join(CURRENCIES)}|\$)"
    r"(?: ?'?(k|m|000s?|thousands?|millions?))?(?![a-z])"
)


def money_in(text: str) -> tuple[str, float] | None:
    """Return the currency that a title names, and its factor, as in "cost (kEUR)"."""
    if not (found := _MONEY.search(text.casefold().replace("_", " "))):
        return ("", 1e3) if re.search(r"[(\[](k|'?000s?|x ?1000|thousands?)[)\]]", text) else None
    size = found[1] or found[3]
    factor = 1.0 if not size else 1e6 if size.startswith("m") else 1e3
    return CURRENCIES.get(found[2], found[2]), factor
