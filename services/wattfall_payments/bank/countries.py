"""Countries as a payment file names them."""

from functools import lru_cache

_ALSO = {"UK": "GB"}


@lru_cache(maxsize=256)
def country_code(written: str) -> str:
    """The two letters of ISO 3166 for a country's code or English name. Blank if it is neither."""
    name = written.replace(".", "").strip().upper()
    if name in ("", "US"):  # most markets never need the list, which is slow to load
        return name
    import pycountry

    try:
        return str(pycountry.countries.lookup(_ALSO.get(name, name)).alpha_2)
    except LookupError:
        return ""
