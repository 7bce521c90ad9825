"""The usual lists of fuels: EIA's codes and technologies, WRI's, ENTSO-E's, and OpenStreetMap's `plant:source`."""

import re

from resilience_graph.loaders.headers import vocabulary
from resilience_graph.loaders.text import fold, words

THERMAL, RENEWABLE = "thermal_generation", "renewable_generation"

# Batteries, purchased steam and "other" are neither kind.
_CODES = dict.fromkeys(
    vocabulary(
        "ant bit lig sub wc rc sc sgc dfo jf ker pc pg rfo sgp wo bfg ng og cog nuc msw msn tdf wh "  # EIA-860 and 923
        "col oog woc woo ofsl "  # EIA's and eGRID's groups
        "b02 b03 b04 b05 b06 b07 b08 b14 b17"  # ENTSO-E
    ),
    THERMAL,
) | dict.fromkeys(
    vocabulary(
        "ab msb obs wds obl slw blq wdl lfg obg sun wnd geo wat hyc hps mlg orw www "
        "b01 b09 b10 b11 b12 b13 b15 b16 b18 b19"
    ),
    RENEWABLE,
)
_FOSSIL = frozenset(
    vocabulary(
        "fossil coal lignite anthracite bituminous subbituminous peat oil petroleum petcoke coke diesel gasoline "
        "kerosene propane lng lpg hfo shale natural nuclear uranium ccgt ocgt furnace"
    )
)
_RENEWING = frozenset(
    vocabulary(
        "renewable renewables solar pv photovoltaic csp wind hydro hydroelectric hydropower river ror pumped reservoir "
        "geothermal marine tidal tide wave ocean osmotic biomass bioenergy biogas biofuel biofuels biodiesel bio wood "
        "bagasse landfill liquor agricultural digester sewage"
    )
)
_BURNING = frozenset(vocabulary("gas gases waste thermal steam combustion cogeneration chp combined tire tires"))
_NEUTRAL = frozenset(
    vocabulary(
        "and of with without the to other conventional hard brown black derived fired cycle open turbine engine "
        "internal liquid liquids solid solids municipal fuel fuels heavy light residual distillate jet onshore "
        "offshore on off shore run poundage pondage water storage energy power plant generation compressed air "
        "integrated gasification blast heat sub refined battery batteries dam small large mine concentrated byproducts"
    )
)


def class_of_fuel(value: str, in_fuel_column: bool) -> str | None:
    """Return the kind of plant that `Fossil Hard coal` or `NG` means. Elsewhere, codes and single words mean none."""
    if in_fuel_column and fold(value) in _CODES:
        return _CODES[fold(value)]
    parts = set(words(re.sub(r"\(\w{2,3}\)", "", value)))  # a code in brackets repeats the name
    if not parts <= _FOSSIL | _RENEWING | _BURNING | _NEUTRAL:
        return None
    if not in_fuel_column and (len(parts) < 2 or parts.isdisjoint(("fossil", "hydro", "wind", "solar"))):
        return None
    fossil, renewing = not parts.isdisjoint(_FOSSIL), not parts.isdisjoint(_RENEWING)
    if fossil != renewing:
        return THERMAL if fossil else RENEWABLE
    return THERMAL if not fossil and not parts.isdisjoint(_BURNING) else None
