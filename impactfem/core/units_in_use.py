"""The units that a valve's analyst may mean.

pint knows a thousand more, and any prefix on each, so most slips spell a valid unit: "gr" is a grain, "grad" a gradian,
"Ms" a megasecond and "mPa" a millipascal. Listing what is in use refuses them all.
"""

_SMALL = "nano micro milli"
# pint's names, each with the prefixes that it may take.
_PREFIXES = {
    "meter": f"{_SMALL} centi deci kilo",
    "inch": "micro",
    "gram": "micro milli kilo",
    "second": f"pico {_SMALL}",
    "hertz": "kilo mega giga",
    "newton": f"{_SMALL} centi deca kilo mega giga tera",
    "pascal": "hecto kilo mega giga tera",
    "joule": f"{_SMALL} kilo",
    "ohm": f"{_SMALL} kilo",
    "ampere": f"{_SMALL} kilo mega",
    "siemens": "milli kilo mega",
    "radian": "micro milli",
    "liter": "micro milli",
    **dict.fromkeys(("volt", "watt"), "micro milli kilo"),
    **dict.fromkeys(("henry", "weber", "tesla"), _SMALL),
    "meter_Hg": "milli",
    **dict.fromkeys(("calorie", "watt_hour"), "kilo"),
    "bar": "milli kilo",
    **dict.fromkeys(("poise", "stokes"), "centi"),
    **dict.fromkeys(("gauss", "oersted", "maxwell", "force_gram", "pond"), "kilo"),
    "pound_force_per_square_inch": "kilo mega",
    **dict.fromkeys(("micron", "angstrom", "thou", "foot", "mile_per_hour", "kilometer_per_hour"), ""),
    **dict.fromkeys(("meter_per_second", "foot_per_second", "standard_gravity", "galileo"), ""),
    **dict.fromkeys(("metric_ton", "pound", "ounce", "slug", "slinch", "cubic_centimeter"), ""),
    **dict.fromkeys(("minute", "hour", "day", "week", "month", "year"), ""),
    **dict.fromkeys(("force_kilogram", "force_metric_ton", "force_pound", "force_ounce", "kip", "dyne"), ""),
    **dict.fromkeys(("kip_per_square_inch", "standard_atmosphere", "technical_atmosphere", "torr"), ""),
    **dict.fromkeys(("erg", "foot_pound", "ampere_turn", "gilbert", "percent", "ppm"), ""),
    **dict.fromkeys(("degree", "arcminute", "arcsecond"), ""),
    **dict.fromkeys(("kelvin", "degree_Celsius", "degree_Fahrenheit", "degree_Rankine"), ""),
}
# Alone these are slips for MPa, mg and mJ. They are meant in mPa*s, Mg/m^3 and MJ/m^2.
_ONLY_IN_PRODUCTS = {("milli", "pascal"), ("mega", "gram"), ("mega", "joule")}


def is_in_use(prefix: str, unit: str, alone: bool) -> bool:
    """Return whether a unit, by pint's name, may be meant with this prefix. `alone` says that it is in no product."""
    if (prefix, unit) in _ONLY_IN_PRODUCTS:
        return not alone
    allowed = _PREFIXES.get(unit.removeprefix("delta_"))
    return allowed is not None and prefix in ("", *allowed.split())
