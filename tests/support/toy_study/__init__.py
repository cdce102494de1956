"""An invented paper that uses every feature of the harness, for its tests."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import finecast as fc
from finecast.plots import new_figure, time_axis
from finecast_replications.harness import Design, Estimate, Layout, Part, Run, Study

FILE = "spain/vabindus.txt"  # The `toy` fixture pins this name to CONTENT.
CONTENT = "".join(f"{100 * 1.005**quarter + quarter % 3:.2f}\n" for quarter in range(100)).encode()


@dataclass(frozen=True)
class Location(Design):
    """The mean and the median of a normal sample."""

    size: int = 20
    levels = ("method",)

    def draw(self, rng):
        sample = rng.normal(size=self.size)
        return {"mean": sample.mean(), "median": np.median(sample)}


def monte_carlo(run: Run):
    draws = run.draws(400, quick=40)
    for case in (1, 2):
        size = int(run.published.number(case=case, statistic="sample_size"))
        simulation = run.simulate(Location(size), draws, name=f"Case {case}")
        printed_rmse = run.published.number(case=case, method="mean", statistic="rmse")
        misprint = None
        if case == 2:
            misprint = run.erratum(
                "Table 1, case 2",
                f"The mean's RMSE is 1/√n = {size**-0.5:.3f}, not {printed_rmse}.",
                demonstrated=abs(printed_rmse - size**-0.5) > 0.05,
            )
        for printed in run.published.results(case=case, method=("mean", "median")):
            statistic = {"bias": "mean", "rmse": "rms"}[printed["statistic"]]
            run.cell(
                printed,
                simulation.estimate(printed["method"], statistic),
                paper_draws=400,
                explained=misprint if printed["status"] == "erratum" else None,
                calibrated=case == 1,
                literal=0.3 if case == 1 else None,
            )
        mean, median = (Estimate.of(simulation.column(m), "rms") for m in ("mean", "median"))
        run.cell(run.published.one(case=case, status="derived"), median.value - mean.value)
    run.claim(
        "The mean beats the median",
        mean.value < median.value,
        f"RMSE {mean.value:.3f} against {median.value:.3f}.",
    )
    run.table("Statistics of case 2", simulation.statistics())
    run.not_attempted(run.published.results(table="text"), "The authors' survey is unpublished.")


def application(run: Run):
    if run.stand_in:
        series = fc.datasets.macrodata()["realgdp"]
    else:
        values = np.loadtxt(run.path(FILE))
        series = pd.Series(values, pd.period_range("1980Q1", periods=len(values), freq="Q"))
    growth = 100 * np.log(series).diff(4)
    later = "A later release of the national accounts."
    run.cell(
        run.published.one(statistic="growth"), growth.mean(), substitute=later, calibrated=True
    )
    run.cell(run.published.one(statistic="peak"), growth.idxmax(), substitute=later)
    run.highlight(f"Growth averages {growth.mean():.2f}%.")
    run.golden({"Standard deviation of growth": growth.std()})
    run.table("Growth", growth.agg(["mean", "std"]).to_frame("per cent"), digits=2, golden=True)
    run.claim("The economy grows", growth.mean() > 0, f"By {growth.mean():.1f}% a year.")
    figure, (ax,) = new_figure()
    ax.plot(time_axis(series.index), growth)
    run.figure("Figure 1. Growth", figure, note="Per cent over four quarters.")


STUDY = Study(
    __name__,
    authors="An invented paper",
    title="Means & <medians>",
    citation="It exists only in the tests.",
    summary="Compares two estimators of location, then measures growth.",
    parts=[
        Part("monte-carlo", monte_carlo, spreads=True),
        Part(
            "application",
            application,
            needs=[FILE],
            covers=lambda printed: printed.table == "2",
            stand_in="US real GDP, from statsmodels",
        ),
    ],
    layouts=[
        Layout(
            "1",
            "Table 1. Two estimators",
            panels=["case"],
            rows=["statistic"],
            columns=["method"],
            labels={"case": "Case {}", "rmse": "RMSE"},
        ),
        Layout("2", "Table 2. The application", rows=["statistic"]),
    ],
    errata={"Equation 2": "The sum runs to n, not n - 1."},
    choices={"Distribution": "The paper names none. We draw from the standard normal."},
)
