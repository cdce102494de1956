"""Section 5.6 and Table 4: forecasts of annual value added in 1997-2001."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial

import pandas as pd

import finecast as fc
from finecast import statespace
from finecast.diagnostics import Backtest, rolling_origin
from finecast.statespace import Varmax
from finecast_replications.casals import _figures
from finecast_replications.casals._data import SUBSTITUTE, Industry, adjust, load, splice
from finecast_replications.casals._methods import LABELS, VARMA, Method, classical
from finecast_replications.casals._models import (
    ANNUAL_FORM,
    QUARTERLY_FORM,
    QUARTERS,
    VAI,
    printed_model,
)
from finecast_replications.casals._spain import annual_data, claim_on_our_data
from finecast_replications.harness import Published, Run

TARGETS = pd.period_range("1997", "2001", freq="Y")


@dataclass(frozen=True)
class Contest:
    """Forecasts of each target year from the totals before it and the indicator through it.

    Attributes:
        totals: Annual value added.
        indicator: The adjusted indicator as it is known at the end of a target year.
        start: Where the first search for the VARMA's maximum begins.
    """

    totals: pd.Series
    indicator: Callable[[pd.Period], pd.Series]
    start: Varmax
    _fitted: dict[pd.Period, Varmax] = field(default_factory=dict)

    def _known(self, target: pd.Period, quarters: int) -> pd.Series:
        return self.indicator(target).loc[: target.asfreq("Q", "start") + quarters - 1]

    def _model(self, past: pd.Series, target: pd.Period) -> Varmax:
        if target not in self._fitted:
            self._fitted[target] = statespace.fit(
                QUARTERLY_FORM, past, self._known(target, 0), initial=self.start, starts=2
            ).model
        return self._fitted[target]

    def varma(self, past: pd.Series, target: pd.Period, quarters: int = QUARTERS) -> float:
        """The VARMA's forecast once it has seen so many quarters of the target year's indicator."""
        fit = statespace.smooth(
            self._model(past, target), past, self._known(target, quarters), horizon=1
        )
        return float(fit.totals[VAI][target])

    def rival(self, method: Method, past: pd.Series, target: pd.Period) -> float:
        """A classical method's forecast."""
        return float(method(past, self._known(target, QUARTERS)).values.iloc[-QUARTERS:].sum())

    def backtest(self, methods: Mapping[str, Callable[..., float]]) -> Backtest:
        """Run the methods from each origin. None may fail, or the ranks would mislead."""
        test = rolling_origin(self.totals, methods, targets=TARGETS)
        if test.failures:
            raise fc.FinecastError(f"Table 4 needs every forecast.\n{test.summary()}")
        return test

    def all_methods(self, *, drift: bool = False) -> Backtest:
        """The eleven methods."""
        rivals = {name: partial(self.rival, m) for name, m in classical(drift=drift).items()}
        return self.backtest({VARMA: self.varma, **rivals})


def scores(test: Backtest, totals: pd.Series) -> pd.DataFrame:
    """The columns of Table 4. Growth is measured from the last known total, in percent."""
    growth = 100 * test.errors.div(totals.shift()[TARGETS], axis=0)
    table = test.table[["rank", "rmse"]].rename(columns={"rmse": "rmse_level"}).astype(float)
    table["rmse_growth"] = (growth**2).mean() ** 0.5
    for name in ("rmse_level", "rmse_growth"):
        table[f"{name}_pct"] = 100 * table[name] / table[name][VARMA]
    return table


def printed_errors(published: Published) -> pd.Series:
    """Table 4's RMSEs of levels, best first."""
    rows = published.select(table="4", item="rmse_level")
    return pd.Series({row["model"]: row.value for row in rows}, dtype=float)


def table_4(run: Run) -> None:
    """The cells, the ranking's claims, and how it stands up to other choices."""
    data = load(run)
    indicator = splice(run.published, adjust(data.production).values)
    contest = Contest(data.totals, lambda target: indicator, printed_model(run.published))
    test = contest.all_methods()
    table, printed = scores(test, data.totals), printed_errors(run.published)
    for row in run.published.results(table="4"):
        ours = table[row["item"]][row["model"]]
        chosen = row["model"] == "boot_feibes_lisman"
        run.cell(
            row,
            ours,
            discrete=row["item"] == "rank",
            substitute=SUBSTITUTE,
            calibrated=chosen and "the order is not stated, and first differences fit this row.",
        )
    _check_ranking(run, table["rmse_level"], printed)
    both = pd.DataFrame({"Printed": printed, "Rerun": table["rmse_level"]}).loc[printed.index]
    run.figure("Table 4, printed and rerun", _figures.ranking(both.rename(index=LABELS)))
    run.table(
        "The five errors behind Table 4: forecast minus outcome",
        test.errors.T.loc[printed.index].rename(index=LABELS),
        digits=2,
        golden=True,
    )
    _within_the_year(run, data, contest)
    if run.size(1, quick=0, what="tables of other choices"):
        _other_choices(run, data, contest, both)


def _check_ranking(run: Run, rmse: pd.Series, printed: pd.Series) -> None:
    rivals = rmse.drop(VARMA)
    lead, agreement = 1 - rmse[VARMA] / rivals.min(), rmse.rank().corr(printed.rank())
    claim_on_our_data(
        run,
        "Model (5.3) produces the best forecasts of the eleven methods.",
        lead > 0,
        f"Its RMSE is {rmse[VARMA]:.2f}, and that of the best rival "
        f"({LABELS[str(rivals.idxmin())]}) {rivals.min():.2f}: a lead of {lead:.0%}, where the "
        f"paper has 8-9%. The eleven ranks correlate with the printed ones at {agreement:.2f}. "
        "This rests on five errors, and on a form that was chosen on the whole sample; the authors "
        "themselves call the contest unfair.",
        "5.6",
    )


def _within_the_year(run: Run, data: Industry, contest: Contest) -> None:
    def annual(past: pd.Series, target: pd.Period) -> float:
        years = annual_data(past, data.production).loc[past.index]
        return float(statespace.fit(ANNUAL_FORM, years, horizon=1).totals[VAI][target])

    methods: dict[str, Callable[..., float]] = {"Annual model (5.1)": annual}
    for quarters in range(QUARTERS + 1):
        name = f"Quarterly model (5.3), with {quarters} of the year's quarters"
        methods[name] = partial(contest.varma, quarters=quarters)
    table = contest.backtest(methods).table.loc[list(methods), ["bias", "rmse"]]
    run.table(
        "Step 6: errors in 1997-2001 as the indicator arrives",
        table.set_axis(["Mean error", "RMSE"], axis=1).rename_axis(None),
        note="Both models are refitted at each origin. The last row is Table 4's.",
        digits=2,
        golden=True,
    )
    rmse = table["rmse"]
    run.finding(
        "The quarterly model forecasts the annual figure better than the annual model does, and "
        "better with each new quarter of the indicator.",
        f"Over the five years the annual model's RMSE is {rmse.iloc[0]:.2f}, and the quarterly "
        f"model's {', '.join(f'{value:.2f}' for value in rmse.iloc[1:])} after 0 to 4 quarters.",
        holds=rmse.is_monotonic_decreasing,
    )


def _other_choices(run: Run, data: Industry, contest: Contest, both: pd.DataFrame) -> None:
    @cache
    def adjusted_then(target: pd.Period) -> pd.Series:
        return adjust(data.production.loc[: target.asfreq("Q", "end")]).values

    own_totals = fc.ta(data.quarters, to="annual")
    tests = {
        "Constant and trend": contest.all_methods(drift=True),
        "Adjusted at each origin": Contest(data.totals, adjusted_then, contest.start).all_methods(),
        "The release's own totals": Contest(
            own_totals, contest.indicator, contest.start
        ).all_methods(),
    }
    run.table(
        "Table 4 under other choices: RMSE of levels",
        both.assign(**{name: test.table["rmse"] for name, test in tests.items()}).rename(
            index=LABELS
        ),
        note="Each of the last three columns changes one thing in the rerun: the methods with a "
        "constant get a linear trend too; the indicator is adjusted without any later year, and "
        "so not spliced; or 2000 and 2001 take the release's totals in place of the printed ones.",
        digits=2,
        golden=True,
    )
