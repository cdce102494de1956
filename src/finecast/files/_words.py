"""The words that tell what a row or a column holds, in the main languages of western Europe."""

import re
import unicodedata
from functools import lru_cache

from finecast.files._sheet import Cell, as_text

_CODED = re.compile(r"([\w.@$-]+): (.+)")


@lru_cache(maxsize=4096)
def fold(cell: Cell) -> str:
    """A cell without case, accents or underscores, for comparing names."""
    text = unicodedata.normalize("NFKD", as_text(cell).casefold().replace("_", " "))
    return "".join(char for char in text if not unicodedata.combining(char)).strip()


def spellings(cell: Cell) -> set[str]:
    """The folded names that a cell answers to. SDMX may write a code and a name, 'XA: North'."""
    coded = _CODED.fullmatch(as_text(cell))
    return {fold(cell), *map(fold, coded.groups() if coded else ())}


def role(header: Cell) -> str:
    """A folded header without the description that SDMX may add, 'UNIT_MULT: Multiplier'."""
    return fold(header).partition(":")[0]


def _words(text: str) -> frozenset[str]:
    return frozenset(word.strip() for word in text.split(","))


YEAR = _words("year, years, yr, jahr, annee, annees, ano, anno, anio, jaar, ar")
HALF = _words("half, half-year, sem, semester, semestre, halbjahr")
QUARTER = _words("quarter, quarters, qtr, q, quartal, trimestre, trim, kwartaal, kvartal")
MONTH = _words("month, months, mon, m, monat, mois, mes, mese, maand")
WEEK = _words(
    "week, wk, week no, week number, iso week, woche, kalenderwoche, semaine, semana, settimana"
)
DAY = _words("day, tag, jour, dia, giorno, dag")
TIME = (YEAR | HALF | QUARTER | MONTH | WEEK | DAY) - {"q", "m"} | _words(
    "time, date, dates, period, periods, time period, observation date, ref date, datetime, "
    "timestamp, week ending, datum, zeit, zeitraum, periode, periodo, fecha, yearmonth, yyyymm"
)
GENERIC = _words("value, values, obs value, wert, valeur, valor, valore, waarde")

#: Columns that name a unit or a series, even with digits. Codes are the better keys.
CODE = re.compile(r"(.* )?(code|codes|id|key|nuts\d?|iso\d?|fips|geo|codigo|codice)")
PLACE = _words(
    "unit, region, regione, province, provincia, canton, kanton, district, county, country, "
    "ref area, group, name, series, variable, sector, branch, nace, quartile, quintile, decile"
)
#: Columns that say how the figures are measured: always; if they hold a few whole numbers or
#: text; and if they hold text.
MULTIPLIER = _words("unit mult, unit multiplier, scalar id")
BASE = _words(
    "multiplier, scale, base, base per, base period, base year, price base, ref year price"
)
MEASURE = BASE | _words(
    "unit, units, uom, unit of measure, unit measure, measure, scalar factor, magnitude, currency, "
    "prices, s adj, adjustment, seasonal adjustment, einheit, unite, unidad, unita, eenheid"
)
_MID_YEAR = r"(\d+\w* )?(feb|mar|apr|may|jun|jul|aug|sep|oct|nov)[a-z]*\b(?! \d{4})"
FINANCIAL_YEAR = re.compile(
    r"\b((fye?|(geschafts|wirtschafts)jahre?)\b"
    r"|(fiscal|financial|tax|crop|school|academic|marketing) ?(years?|yr|quarters?)\b"
    rf"|(ye|years? ((end|beginn|start)(ing|ed)?( in)?|to|from)) {_MID_YEAR}"
    rf"|years? \({_MID_YEAR} ?(-|–|to))"
)
REMARK = re.compile(
    r"(.* )?(flags?|status|notes?|footnotes?|remarks?|comments?|source|conf|symbol|"
    r"bemerkung(en)?|anmerkung(en)?|remarques?|notas?)"
)
TOTAL = re.compile(
    r"((grand|sub|annual) ?)?(total|totals|totale|totaal|sum|summe|somme|suma|gesamt|insgesamt|"
    r"average|avg|mean|annual|year|ensemble)[:.]?"
)

_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)


@lru_cache(maxsize=512)
def month_number(word: str) -> int | None:
    """The month that a folded name, or its first three letters or more, stands for."""
    found = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(word) >= 3 and len(found) == 1 else None


def names_labels(header: Cell) -> bool:
    """Whether a column with this header holds codes or names."""
    return fold(header) in PLACE or bool(CODE.fullmatch(fold(header)))


def is_remark(header: Cell) -> bool:
    """Whether a column with this header holds flags or notes."""
    return bool(REMARK.fullmatch(fold(header)))


def is_total(label: Cell) -> bool:
    """Whether a row with this label sums up others."""
    return bool(TOTAL.fullmatch(fold(label)))
