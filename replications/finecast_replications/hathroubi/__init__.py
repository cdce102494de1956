"""Hathroubi: quarterly GDP and investment for Tunisia, by Fernández's method.

`Pretests` reruns the paper's Tables 1-3 on any series, under any settings. `least_loss` solves its
quadratic program.
"""

from finecast_replications.harness import Layout, Part, Study, StudyResult
from finecast_replications.hathroubi import _data, _method, _pretests, _printed, _quarters
from finecast_replications.hathroubi._method import least_loss
from finecast_replications.hathroubi._pretests import Pretests

__all__ = ["STUDY", "Pretests", "least_loss"]

_IMPORTS = (_data.IMPORTS, _data.EXCHANGE_RATE)
_LABELS = {
    **_pretests.ADF_COLUMNS,
    **_pretests.JOHANSEN_COLUMNS,
    "maxeig_r0": "Max. eigenvalue, r = 0",
    "cointegration_rank": "Cointegrating relations",
    "MAPE": "MAPE, %",
}
_SYMBOLS = (
    "IPI is industrial production, I investment, CE credit to the economy, and ICE imports of "
    "capital equipment."
)


def _headline(result: StudyResult) -> str:
    mape, smooth = (result.numbers[name] for name in ("MAPE", "MAPE with no indicator"))
    return (
        "The paper prints no data, so no figure can be recomputed. On later, seasonally adjusted "
        f"GDP its method errs by {mape:.2f}% (printed: 1.4%), and smoothing with no indicator by "
        f"only {smooth:.2f}%. Its cointegration test for GDP uses the critical values for three "
        "series, not two."
    )


STUDY = Study(
    __name__,
    authors="Hathroubi",
    title="A methodological note on the construction of high frequency macroeconomic series: "
    "evidence from Tunisia",
    citation="Hathroubi, S. A methodological note on the construction of high frequency "
    "macroeconomic series: evidence from Tunisia. Asian Online Journal Publishing Group.",
    summary="The paper builds quarterly GDP and investment for Tunisia with Fernández's method, "
    "after tests for unit roots and cointegration. It prints no data, so its tests and its score "
    "are rerun on later World Bank series, which can be set beside its figures but cannot confirm "
    "them. Its Table 3 is also checked against its own formulas. It offers its quarterly series "
    "on request; we do not have them.",
    headline=_headline,
    parts=[
        Part(
            "gdp",
            _quarters.gdp,
            needs=(
                _data.QUARTERLY_GDP,
                _data.PRODUCTION,
                _data.ADJUSTED_PRODUCTION,
                _data.ANNUAL_GDP,
            ),
            covers=lambda printed: printed["column"] == "MAPE",
            stand_in=_data.STAND_IN,
            rtol=1e-3,
        ),
        Part(
            "investment",
            _quarters.investment,
            needs=(_data.INVESTMENT, *_IMPORTS),
            stand_in=_data.STAND_IN,
            rtol=1e-3,
        ),
        Part(
            "unit roots and cointegration",
            _pretests.rerun,
            needs=(
                _data.ANNUAL_GDP,
                _data.INVESTMENT,
                _data.CREDIT_SHARE,
                _data.INDUSTRY,
                _data.ANNUAL_IMPORTS,
                _data.PRODUCTION,
                *_IMPORTS,
            ),
            covers=_pretests.is_rerun,
            stand_in=_data.STAND_IN,
        ),
        Part("printed tables", _printed.check_tables),
        Part("two forms", _method.compare_forms),
    ],
    layouts=[
        Layout(
            "1",
            "Table 1. Unit root tests of annual series, 1970-2013",
            rows=["row"],
            columns=["column"],
            labels=_LABELS,
            note=_SYMBOLS,
        ),
        Layout(
            "2",
            "Table 2. Unit root tests of quarterly series, 1970-2013",
            rows=["row"],
            columns=["column"],
            labels=_LABELS,
        ),
        Layout(
            "3",
            "Table 3. Johansen cointegration tests",
            rows=["row"],
            columns=["column"],
            labels=_LABELS,
        ),
        Layout(
            "text",
            "Figures in the text",
            rows=["column", "row"],
            where={"column": ["MAPE", "cointegration_rank"]},
            labels=_LABELS,
        ),
    ],
    errata={
        "Section 2, after equation (4)": "The regression is of the annual totals Y on the annual "
        "indicators S′Z. The text has it the other way round.",
        "Section 2": "ARIMA(p, q, d) stands for ARIMA(p, d, q).",
        "Section 3.2": "The maximum-eigenvalue statistic tests r relations against r + 1, as its "
        "formula shows, and not cointegration against none.",
        "Footnote 1": "It dates the official quarterly GDP from 2000, and the text from 2001.",
        "Section numbers": "Two sections are numbered 4.",
    },
    choices={
        "Constant": "The paper does not say whether Z has one. We include it, so that the "
        "zero start of the random walk does no harm. The table of errors shows both.",
        "Levels": "GDP and investment are disaggregated in levels. The first differences of "
        "section 3.1 are the matrix D, and the inputs are not differenced again.",
        "Indicator": "Industrial production is not seasonally adjusted, as the paper mentions no "
        "adjustment. The adjusted series is shown beside it.",
        "Totals": "The annual sums of the official quarters, so that both are of one release. So "
        "our regression has the years 2000-2013, where the paper's has 1970-2013.",
        "ADF tests": "Logarithms, a constant, a trend and one lagged difference. We chose these "
        "because they give level statistics of the printed size, so the cells are calibrated. The "
        "literal reading takes no logarithms.",
        "Johansen tests": "Logarithms, one lagged difference, and the unrestricted constant that "
        "the printed critical values belong to.",
        "Substitutes": "Gross fixed capital formation for investment, credit to the private sector "
        "for credit to the economy, and all imports for those of capital equipment. The annual "
        "tests cover 1970-2012, with real value added of industry for the production index and "
        "with imports of goods and services. The quarterly indicators start in 1994.",
    },
    reference=["hathroubi", "urca", "tempdisagg"],
)
