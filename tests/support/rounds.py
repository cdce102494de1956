"""A small office: its data, and the files of a round."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import finecast as fc
from finecast.files import write_table

QUARTERS = pd.period_range("2010Q1", "2021Q2", freq="Q")
HEAD = "format = 1\n"
SERIES = """
[series.a]
totals = "annual.csv::a"
indicators = ["quarterly.csv::xa"]

[series.b]
totals = "annual.csv::b"
indicators = "quarterly.csv::xb"
method = "denton-cholette"

[series.c]
totals = "annual.csv::c"
indicators = ["quarterly.csv::xc"]
method = "cholette-dagum"
bias = "estimate"

[series.gdp]
values = "quarterly.csv::gdp"
"""
TABLE = """
[reconcile]
constraints = ["gdp = a + b"]
fixed = ["gdp"]
"""


@dataclass
class Office:
    folder: Path
    annual: pd.DataFrame
    quarterly: pd.DataFrame

    @classmethod
    def invent(cls, folder):
        rng = np.random.default_rng(5)
        truth = pd.DataFrame(100 + rng.normal(1, 1, (46, 3)).cumsum(axis=0), QUARTERS, [*"abc"])
        quarterly = (0.9 * truth + rng.normal(0, 0.3, (46, 3)).cumsum(axis=0)).add_prefix("x")
        return cls(folder, fc.ta(truth), quarterly.assign(gdp=truth["a"] + truth["b"]))

    def write(self, text=HEAD + SERIES, year="2019", quarter="2020Q3"):
        write_table(self.annual[:year], self.folder / "annual.csv")
        write_table(self.quarterly[:quarter], self.folder / "quarterly.csv")
        (self.folder / "round.toml").write_text(text, encoding="utf-8")
        return self.folder / "round.toml"

    def run(self, out=None, text=HEAD + SERIES, year="2019", quarter="2020Q3", **options):
        if "previous" in options:
            options["previous"] = self.folder / options["previous"]
        return fc.run(self.write(text, year, quarter), out and self.folder / out, **options)

    def snapshot(self):
        return {path: path.read_bytes() for path in self.folder.glob("*/**/*") if path.is_file()}
