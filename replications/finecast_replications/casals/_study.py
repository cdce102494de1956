"""The parts of the study, the layout of the printed tables, and our choices."""

from itertools import product
from typing import Any

from finecast_replications.casals._data import FILES, STAND_IN
from finecast_replications.casals._errata import errata
from finecast_replications.casals._forecasts import table_4
from finecast_replications.casals._implied import implied
from finecast_replications.casals._methods import LABELS
from finecast_replications.casals._official import official_quarters
from finecast_replications.casals._spain import is_estimated, six_steps, spain
from finecast_replications.casals._table_2 import table_2
from finecast_replications.casals._theory import theory
from finecast_replications.harness import Layout, Part, Study, StudyResult

#: The parts that search for a maximum of the likelihood.
ON_SPANISH_DATA: dict[str, Any] = {"needs": FILES, "stand_in": STAND_IN, "rtol": 2e-3, "atol": 1e-3}


def _item_labels() -> dict[str, str]:
    """Words for the items of the models, such as "MA lag 1 (1,2)" for `ma1_12`."""
    stems = {
        f"{kind}{lag}": f"{kind.upper()} lag {lag}" for kind in ("ar", "ma") for lag in range(5)
    }
    stems |= {"sigma": "Covariance", "sigma2": "Variance", "q5": "Q(5)", "q15": "Q(15)"}
    stems |= {"beta": "Slope", "d": "Differences", "seasonal_lag": "Lag of the difference"}
    stems |= {"working_days": "Working days", "easter": "Easter", "step_1992q4": "Step in 1992Q4"}
    places = {"": ""} | {f"_{i}{j}": f" ({i},{j})" for i, j in product("12", repeat=2)}
    labels = {stem + place: stems[stem] + places[place] for stem, place in product(stems, places)}
    return labels | {f"{item}_se": f"{words}, s.e." for item, words in labels.items()}


ITEMS = _item_labels() | {"model": "({})", "d_seasonal": "Seasonal differences"}
TABLE_2_ITEMS = {f"lf_{item}": words for item, words in ITEMS.items()} | {
    "hf_states": "States, high frequency",
    "lf_states": "States, low frequency",
}
TABLE_3 = {
    "data": "Data",
    "5.3": "Full sample, (5.3)",
    "5.5": "Non-conformable sample, (5.5)",
    "vai": "Value added",
    "vai_annual": "Value added",
    "indicator": "Indicator",
}
TABLE_4 = {
    "rank": "Rank",
    "rmse_level": "RMSE, levels",
    "rmse_level_pct": "% of the VARMA's",
    "rmse_growth": "RMSE, growth",
    "rmse_growth_pct": "% of the VARMA's",
}


def _headline(result: StudyResult) -> str:
    derived = [cell for cell in result.cells if not (cell.substitute or cell.unavailable)]
    agreeing = [cell for cell in derived if cell.verdict in ("exact", "consistent")]
    restored = sum(cell.calibrated for cell in agreeing)
    return (
        f"Of the {len(derived)} figures that need no data, {len(agreeing) - restored} reproduce, "
        f"{restored} we had to restore from a damaged copy, and {len(derived) - len(agreeing)} "
        "seem slight misprints. On substitute Spanish data its model still forecasts best over "
        "the five test years, but our standard errors for it are several times the printed ones."
    )


STUDY = Study(
    "finecast_replications.casals",
    authors="Casals, Jerez and Sotoca (2009)",
    title="Modelling and forecasting time series sampled at different frequencies",
    citation="Casals, J., Jerez, M. and Sotoca, S. (2009). Modelling and forecasting time series "
    "sampled at different frequencies. Journal of Forecasting 28, 316-342. Tables and equations "
    "are those of the working-paper text.",
    summary="The paper derives the annual model that any linear quarterly model implies, and uses "
    "it to specify a quarterly model from mixed annual and quarterly data. Tables 2.a and 2.b and "
    "model (5.4) need no data and are recomputed from their printed inputs. The application to "
    "Spanish industry is rerun on close relatives of the authors' series. We read a damaged copy "
    "of the working paper, so the journal's text may be free of the errata below.",
    headline=_headline,
    parts=[
        Part("table-2", table_2),
        Part("theory", theory),
        Part("errata", errata),
        Part("model-5.4", implied),
        Part("spain", spain, covers=is_estimated, **ON_SPANISH_DATA),
        Part("table-4", table_4, covers=lambda printed: printed.table == "4", **ON_SPANISH_DATA),
        Part("official-quarters", official_quarters, **ON_SPANISH_DATA),
        Part("six-steps", six_steps, **ON_SPANISH_DATA),
    ],
    layouts=[
        *(
            Layout(
                f"2{half}",
                f"Table 2.{half}. Aggregation of {kind} models",
                rows=["item"],
                columns=["model"],
                where={"item": list(TABLE_2_ITEMS)},
                labels=TABLE_2_ITEMS | {"model": "Model {}"},
                note="The figures of the low-frequency models, with signs as in 1 + cB. The "
                "models are written out further down. The seasonal exponents of models 1, 3, 5 "
                "and 10, and the input covariance of models 8-11, are unclear in our copy. We read "
                "them, and lost decimal points, in the way that fits each row.",
            )
            for half, kind in (("a", "univariate"), ("b", "bivariate"))
        ),
        Layout(
            "eq",
            "Model (5.4). The annual model that (5.3) implies",
            rows=["item"],
            columns=["model"],
            where={"model": "5.4"},
            labels=ITEMS,
            note="Series 1 is value added and series 2 the indicator. The coefficients come from "
            "the printed (5.3). Q(5) needs data, and comes from our own fit of (5.3).",
        ),
        Layout(
            "eq",
            "Models (5.1), (5.3) and (5.5). Annual, quarterly, and quarterly on a shorter sample",
            rows=["item"],
            columns=["model"],
            where={"model": ["5.1", "5.3", "5.5"]},
            labels=ITEMS,
            note="One coefficient of (5.1) is illegible in our copy of the paper.",
        ),
        Layout(
            "eq",
            "Model (5.2). The indicator",
            rows=["item"],
            columns=["model"],
            where={"model": "5.2"},
            labels=ITEMS,
        ),
        *(
            Layout(
                "3",
                f"Table 3. Interpolations, backcasts and forecasts: {span}",
                rows=["period"],
                columns=["model", "item"],
                where={"item": items},
                labels=TABLE_3,
                note="Figures that repeat the data count as calibrated: they are sixteen "
                "quarters of our indicator and four of our totals.",
            )
            for span, items in (("quarters", ["vai", "indicator"]), ("years", "vai_annual"))
        ),
        Layout(
            "4",
            "Table 4. Forecasts of annual value added, 1997-2001",
            rows=["model"],
            columns=["item"],
            labels=LABELS | TABLE_4,
        ),
    ],
    errata={
        "Table 4": "It names model (5.5) where section 5.6 names (5.3); their form is the same. "
        "'Fibs' is Feibes.",
        "Cross-references": "Section 2.4 points to section 3 for the method of section 4. Section "
        "4.1 places models 8-10 in Table 2.a; they are in 2.b. Appendix A cites its Results 1 and "
        "2 the wrong way round.",
        "Equation (A.6)": "The matrix is positive semi-definite, as its rank in (A.5) shows, and "
        "not positive definite.",
    },
    choices={
        "Value added": "The annual sums of a quarterly release for industry. It equals Table 3 in "
        "1980 and 1981. For 2000 and 2001, where it is 0.1% and 0.9% higher, we take Table 3's "
        "totals.",
        "Indicator": "Quarterly means of the general production index, for the authors' "
        "re-balanced one. After adjustment, Table 3's sixteen quarters take their places, and "
        "between 1981 and 2000 the ratio of printed to ours runs in a straight line. Models (5.1) "
        "and (5.2), the automatic pruning and the official quarters use our index alone, rescaled.",
        "Calendar": "Working days are weekdays less nine fixed national holidays. Easter is the "
        "share of Maundy Thursday to Easter Sunday that falls in the quarter.",
        "Estimation": "Exact maximum likelihood with a diffuse start, from the printed values and "
        "other starting points, without forcing invertibility. The printed tables use the paper's "
        "forms.",
        "Table 4's methods": "ρ maximises the likelihood, and a constant is a level, not a drift. "
        "Boot-Feibes-Lisman smooths first differences, which fit its row better than second ones, "
        "so that row counts as calibrated. Denton is additive with a coefficient of 1, as in "
        "Table 1, and has no starting condition; the indicator is five times the size of value "
        "added, which is why it does so badly.",
        "Table 4's information": "The indicator is adjusted once, on the whole sample. The VARMA "
        "is fitted to the years before the target, and then sees the target year's indicator.",
        "Growth rates": "Forecast and outcome both grow from the last known total.",
    },
    reference=["casals"],
)
