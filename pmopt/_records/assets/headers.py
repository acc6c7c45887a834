"""Which parameter each column of a register sets: by its dotted name, or by the field's own."""

import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from functools import partial
from typing import Any

import numpy as np

from pmopt._core.errors import InputError
from pmopt._numerics.families import FAMILIES
from pmopt._records.columns import time_unit_of, unit_named, words_of
from pmopt._records.roles import NAMED, UNIT, Role
from pmopt._records.traits import Column

WHOLE = {"Cf": "costs", "MTTR": "durations"}
"""The roles that give a failure's whole amount, of which a problem holds only what is added."""
FAMILY = "lifetime.dist"
WEIBULL_WORDS = "eta η weibull characteristic char"

_DOTTED = re.compile(r"[^\W\d]\w*(\.(\w+|\*))+")
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_ONLY_DOTTED = ("goal", "current")  # "current age" is no policy, and "current" may be in amperes
_LIFE_KEYS = sorted({key for family in FAMILIES.values() for key in family.model_fields})
_GREATEST_SHAPE = 30


def _phrases(subjects: str, nouns: str) -> str:
    forms = ("{0} {1}", "{1} {0}", "{1} of {0}", "{1} per {0}")
    pairs = [(subject, noun) for subject in subjects.split(",") for noun in nouns.split()]
    return ", ".join(form.format(*pair) for pair in pairs for form in forms)


_PLANNED = "planned,preventive,preventative,scheduled,pm,replacement,planned replacement,"
_PLANNED += "preventive replacement,preventive maintenance,planned maintenance"
_FORCED = "unplanned,corrective,unscheduled,cm,breakdown,total failure,unplanned replacement,"
_FORCED += "corrective replacement,corrective maintenance,failure replacement"
_SHORT = {
    FAMILY: "distribution, life distribution, lifetime distribution",
    "lifetime.shape": "beta, β, weibull beta, weibull β, weibull shape, weibull slope, beta shape, "
    "shape beta, shape β, shape parameter, shape factor",
    "lifetime.scale": "eta, η, weibull eta, weibull η, weibull scale, eta scale, scale eta, "
    "scale η, scale parameter, characteristic life, char life",
    "lifetime.mean": "mtbf, mttf, mean life",
    "lifetime.mu": "μ",
    "lifetime.sigma": "σ",
    "mean_life": "mtbf, mttf",
    "costs.pm": _phrases("pm,preventive maintenance", "cost costs"),
    "costs.replacement": f"cp, cpm, {_phrases(_PLANNED, 'cost costs')}",
    "costs.inspection": "ci",
    "durations.pm": _phrases("pm", "duration downtime"),
    "durations.replacement": _phrases(_PLANNED, "duration downtime"),
    "Cf": f"cf, cu, ccm, {_phrases(_FORCED, 'cost costs')}",
    "MTTR": f"mttr, {_phrases(_FORCED, 'duration downtime')}",
}
_PARAMETER_WORDS = (
    "cost costs price cp cf cr cd cu cpm ccm tp tf dp df duration durations downtime mttr mdt mtbf "
    "mttf life lifetime b10 l10 weibull shape scale slope alpha beta gamma eta theta lambda mu "
    "sigma α β γ η θ λ μ σ hazard parameter param discount interest penalty outage labour labor "
    "pm cm planned unplanned preventive corrective"
)
_PARAMETER_HEADERS = "a b c k m t sd std stdev mean rate failure failurerate repairtime location"
_LABEL_WORDS = "id no number code centre center account class category group interval since last"


def parameter_roles(
    common: Mapping[str, Any], keys: Collection[str], surveyed: list[Column], named: Collection[str]
) -> list[Role]:
    """A role for each dotted name that the problem has, or that a header gives under its `keys`."""
    known = [name for name in common if name.partition(".")[0] not in _ONLY_DOTTED]
    lives = [f"lifetime.{key}" for key in _LIFE_KEYS] if "lifetime" in keys else []
    written = [
        name
        for name in map(_bare, [*(c.name for c in surveyed), *named])
        if _DOTTED.fullmatch(name)
    ]
    written = [name for name in written if name.partition(".")[0] in keys]
    short = {name: _short_names(name, known) for name in (*known, *lives)}
    # Another family's parameters are only known by short names where rows can name their family.
    by_family = Role(FAMILY, f"{short.get(FAMILY, '')}, lifetime dist, family")
    if not any(map(by_family.is_named, surveyed)) and FAMILY not in named:
        unused = {*lives} - {*known, "lifetime.shape", "lifetime.scale"}
        short |= dict.fromkeys(unused, "")
    for name, table in WHOLE.items():
        if f"{table}.failure" in common:
            short[name] = _SHORT[name]
        elif f"{table}.repair" in common:
            short[f"{table}.repair"] += f", {_SHORT[name]}"
    return [
        Role(
            name,
            short.get(name, ""),
            holds=partial(_could_set, name),
            shows=partial(_claim, name),
            many=True,
        )
        for name in dict.fromkeys([*short, *written])
    ]


def _bare(header: Any) -> str:
    return _BRACKETS.sub("", str(header)).strip().lower()


def _short_names(name: str, known: list[str]) -> str:
    table, _, key = name.rpartition(".")
    names = [_SHORT.get(name, "")]
    if table in WHOLE.values():
        if key != "failure":  # "failure cost" may be the whole cost, or what is added
            names.append(_phrases(key, f"{table} {table[:-1]}"))
    elif table == "lifetime":
        names.append("" if key in ("min", "max") else key)
    elif table and key.isidentifier() and sum(n.endswith(f".{key}") for n in known) == 1:
        names.append(key if "_" in key else "")
    return ", ".join(names)


def is_spelt_out(name: str, column: Column) -> bool:
    """Whether a header is a dotted name, whatever its case, its spacing or a unit in brackets."""
    header = _bare(column.name)
    exact = "*" in header + name or name.partition(".")[0] in _ONLY_DOTTED
    return header == name if exact else words_of(header) == words_of(name)


def _could_set(name: str, column: Column) -> bool:
    if is_spelt_out(name, column):
        return True
    if name == FAMILY:
        return not column.is_numbers
    if _greek(column):
        return bool(_claim(name, column))
    return not column.is_dates and (column.is_empty or _has_digits(column))


def _claim(name: str, column: Column) -> float:
    if is_spelt_out(name, column):
        return 2 * NAMED
    if name == FAMILY and column.spellings & {"family"}:
        return all(family_named(str(cell)) in FAMILIES for cell in column.sample)
    if _greek(column):  # books differ on which of alpha and beta is the shape, but values tell
        small = not column.finite.size or np.median(column.finite) <= _GREATEST_SHAPE
        return name == ("lifetime.shape" if small else "lifetime.scale")
    return 0.0


def _greek(column: Column) -> bool:
    """Whether it is one of a pair called alpha and beta."""
    first, second = {"alpha", "α"}, {"beta", "β"}
    partner = second if column.spellings & first else first if column.spellings & second else set()
    return any(other.spellings & partner for other in column.beside)


def _has_digits(column: Column) -> bool:
    return column.is_numbers or any(re.search(r"\d", str(cell)) for cell in column.sample)


def family_named(text: str) -> str:
    """A family as problem files spell it, from such as "Weibull 2P" or "Log-normal"."""
    plain = "".join(words_of(text)).removesuffix("2p").removesuffix("1p")
    return plain if plain in FAMILIES else text.lower()


def missing_partner(used: Mapping[str, Column], roles: Collection[str]) -> str | None:
    """A parameter that is not given, though the short name that usually goes with it is."""
    given = {*used, *(["Cf"] if "costs.failure" in used else [])}
    for pair in (("lifetime.shape", "lifetime.scale"), ("costs.replacement", "Cf")):
        for one, other in (pair, pair[::-1]):
            short = one in used and (one in WHOLE or not is_spelt_out(one, used[one]))
            if short and other in roles and other not in given:
                return other
    return None


def question(column: Column, common: Collection[str], partner: str | None) -> str | None:
    """Stop at an unused column of numbers that looks like a parameter. Of text, return a doubt."""
    header, words = _bare(column.name), words_of(_bare(column.name))
    known = [name for name in common if name.partition(".")[0] not in _ONLY_DOTTED]
    near = [get_close_matches(".".join(w), known, n=1, cutoff=0.85) for w in (words, words[::-1])]
    near.append([name for name in known if name.endswith("." + "_".join(words))])
    meant = next((names[0] for names in near if names), None)
    if meant and _DOTTED.fullmatch(header):
        raise InputError(f"column '{column.name}': unknown key; did you mean '{meant}'?")
    if not column.is_numbers:
        return meant and f"column '{column.name}' changes nothing; did you mean '{meant}'?"
    worded = column.says(_PARAMETER_WORDS) or re.search(r"[$€£]", str(column.name))
    lettered = column.spellings & {*_PARAMETER_HEADERS.split()}
    plain = column.numbers_rows or (column.is_whole and words == ["location"])
    if partner and not (meant or worded or plain or column.is_years or UNIT.header_weight(column)):
        meant = None if column.says(_LABEL_WORDS) else partner
    if not (meant or (worded and not column.says(_LABEL_WORDS)) or (lettered and not plain)):
        return None

    def option(name: str) -> str:
        return f'--column "{name}={column.name}"'

    advice = f"did you mean '{meant}'? Give {option(meant)}" if meant else f"give {option('KEY')}"
    for whole, table in WHOLE.items():
        about = "cost costs" if table == "costs" else "downtime duration"
        if f"{table}.failure" in common and column.says(about) and column.says("failure fail"):
            advice = (
                f"give {option(whole)} if it is a failure's whole {table[:-1]}, "
                f"{option(f'{table}.failure')} if it is added to a replacement's"
            )
    raise InputError(
        f"column '{column.name}' looks like a parameter, but is not used; {advice}, "
        f'or --ignore "{column.name}"'
    )


def check_unit(name: str, column: Column, time_unit: str | None) -> None:
    """Refuse a unit in a header that is not the problem's, as nothing is converted."""
    written = " ".join(_BRACKETS.findall(str(column.name)))
    if "%" in str(column.name):
        raise InputError(f"column '{column.name}': write shares as fractions, such as 0.04 for 4%")
    if re.search(r"000|thousand|million|\bk[h$€£]", written, re.I) and not is_spelt_out(
        name, column
    ):
        raise InputError(f"column '{column.name}': write its numbers in full, not in thousands")
    unit = time_unit_of(f"in {written}" if is_spelt_out(name, column) else column.name)
    if unit and time_unit and unit != unit_named(time_unit):
        raise InputError(
            f"column '{column.name}' is in {unit}s, but the problem's time_unit is "
            f"'{time_unit}'; put all times in one unit"
        )
