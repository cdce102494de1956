"""The library's messages in the shell's terms: `lower=0` becomes `--lower 0`."""

import re

import click

from finecast.cli._sources import SETTINGS

#: Advice for Python, and its counterpart.
_PHRASES = {
    rf"\bset ({'|'.join(SETTINGS)})=(.*?)(?=\.(?: |$))": r"add ::\1=\2 to the file's name",
    r"\btable\['(error|warning)'\]": "the sheet 'series' of --out FILE.xlsx",
    r"a PeriodIndex, a DatetimeIndex or whole years": "dates (or ::start=2020Q1 after the name)",
    r"a PeriodIndex(: series\.to_period\(.*?\))?|series\.to_period\(\) with the frequency": (
        "::frequency=quarterly (or annual, monthly) after the file's name"
    ),
    r"use series\S*\.tz_convert\(zone\)": "save the dates without a time",
    r"two plain arrays": "two files without dates",
    r"\bplain arrays\b": "files without dates",
    r" The order of the arguments is y, total, indicators[.;]": "",
    r"`y`": "LOW",
    r"\bpass one Series\b": "give a file with one series",
    r"Pass one Series by year": "Choose one, as in FILE::NAME",
    r", or give every series all of them with dict\.fromkeys\(.*?\)": "",
    r"\bor (pass None|None(?= to estimate))": "or leave it out",
    r",? or None(?=[;.])": "",
    r": `history\.dropna\(.*?\)`": ", as in FILE::until=2020",
    r"nearest_neighbour_weights or inverse_distance_weights": "--coordinates",
    r"\bnearest_neighbour_weights\b": "--neighbours",
    r"`regional_backtest`": "`finecast nowcast-backtest`",
    r"\bUse spatial_growth\b": "Leave out --bayes",
}
_KEYWORD = re.compile(r"""(?<![\w:'-])`?(\w+)=('[^']*'|"[^"]*"|-?\w+(?:[-.]\w+)*)`?""")
_NAME = re.compile(r"`(\w+)`|(?<![\w'./\\-])([a-z]+(?:_[a-z]+)+)(?![\w'=]|\.\w)")
_FUNCTION = re.compile(r"`?\bfinecast\.(td_many|td|ta|compare|di_fonzo)\b`?")


def for_shell(message: str, command: click.Command) -> str:
    """Name options as `command` spells them. Words that it does not know stay as they are."""
    flags = {p.name: p for p in command.params if isinstance(p, click.Option)}
    arguments = {p.name for p in command.params if isinstance(p, click.Argument)}

    def keyword(match: re.Match[str]) -> str:
        option, value = flags.get(match[1]), match[2].strip("'\"")
        if option is None or value == "None":
            return match[0]
        if option.is_flag:
            return ((option.secondary_opts if value == "False" else option.opts) or [match[0]])[-1]
        return f"{option.opts[-1]} {value}"

    def name(match: re.Match[str]) -> str:
        word = match[1] or match[2]
        if word in arguments:
            return word.upper()
        return flags[word].opts[-1] if word in flags else match[0]

    for pattern, replacement in _PHRASES.items():
        message = re.sub(pattern, replacement, message)
    message = _NAME.sub(name, _KEYWORD.sub(keyword, message))
    return _FUNCTION.sub(lambda match: f"`finecast {match[1].replace('_', '-')}`", message)
