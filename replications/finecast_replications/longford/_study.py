"""The parts of the study, the layout of the printed tables, and our choices."""

from finecast_replications.harness import Layout, Part, Printed, Study, StudyResult
from finecast_replications.longford._data import NUTS_2006
from finecast_replications.longford._errata import formulas_and_text
from finecast_replications.longford._printed import estimates_of_2009
from finecast_replications.longford._rerun import FILES, rerun


def _needs_only_populations(printed: Printed) -> bool:
    if (printed["row"], printed["column"]) == ("standard error, provinces", "max"):
        return False
    return printed.table == "3" or printed["row"].startswith("standard error")


def _needs_the_accounts(printed: Printed) -> bool:
    return not _needs_only_populations(printed)


def _headline(result: StudyResult) -> str:
    numbers = result.numbers
    cap = numbers["cap on the provinces' standard errors"]
    return (
        f"The regional estimates agree to {100 * numbers['Table 3, largest gap']:.1f} cents "
        "once we fit three unprinted numbers to them. The rest needs later data, on which we do "
        "not recover the two-year method for provinces. That method's printed standard errors "
        f"(up to 743 euros) exceed what our reading of the paper allows (about {cap:.0f})."
    )


COLUMNS = {"estimate_2009": "Estimate, 2009", "observed_2008": "2008", "observed_2007": "2007"}

STUDY = Study(
    "finecast_replications.longford",
    authors="Longford, Pittau and Zelli (2010)",
    title="Completing sub-national coverage of national accounts: an auxiliary information "
    "approach",
    citation="Longford, N. T., Pittau, G. and Zelli, R. (2010). Completing sub-national coverage "
    "of national accounts: an auxiliary information approach. 31st General Conference of the "
    "International Association for Research in Income and Wealth, St. Gallen.",
    summary="The paper estimates GDP per head of Italy's regions and provinces for a year in which "
    "only the national figure is known, by conditioning on earlier years and on that figure. "
    "Table 3 is rebuilt from its printed inputs and three fitted scalars. The authors' earlier "
    "years are not printed, so Tables 1 and 2 are rerun on a later release, and Table 4 on its "
    "printed input carried back with that release.",
    headline=_headline,
    parts=[
        Part("formulas", formulas_and_text),
        Part("table-3", estimates_of_2009, needs=[NUTS_2006], covers=_needs_only_populations),
        Part(
            "italy",
            rerun,
            needs=FILES,
            covers=_needs_the_accounts,
            stand_in="simulated provinces: random walks through the printed values for 2007, "
            "with made-up populations",
        ),
    ],
    layouts=[
        Layout(
            "1", "Table 1. Regions, one year ahead: rMSE in euros", rows=["row"], columns=["column"]
        ),
        Layout(
            "2",
            "Table 2. Provinces: rMSE in euros",
            rows=["row"],
            columns=["column"],
            note="Method 2R1 looks one year ahead and the others two.",
        ),
        Layout(
            "3",
            "Table 3. GDP per head of the regions in 2009",
            rows=["group", "row"],
            columns=["column"],
            labels=COLUMNS,
        ),
        Layout(
            "4",
            "Table 4. GDP per head of the provinces in 2009",
            panels=["group"],
            rows=["row"],
            columns=["column"],
            labels=COLUMNS,
            note="Ours start from the printed column for 2007 and the national figure fitted to "
            "Table 3. The years before 2007 come from a later release.",
        ),
    ],
    errata={
        "The joint covariance matrix of section 2.1": "Its corner is a scalar, so it needs w′w, "
        "not ww′. The block for y and x needs the transpose of the covariances.",
        "The steps from equation (1) to (2)": "The conditional variance starts with the variance "
        "of y times the identity matrix. The identity that follows starts with I ⊗ β′, not 1 ⊗ β′.",
    },
    choices={
        "Moments": "Unweighted, with divisor R − 1. Correlations are those of the same years moved "
        "back by the horizon.",
        "Weights": "Population shares of the target year. Tables 3 and 4 use those of 2008, "
        "which are the nearest at hand for the paper's own areas.",
        "Regions": "Value added per head, which is nearer to the printed 'GDP' than GDP is. "
        "Bolzano and Trento are joined.",
        "Provinces": "GDP per head, the only series at that level, for today's 107 provinces.",
        "Table 4": "Each province's history is scaled to end at its printed value for 2007. Split "
        "provinces are joined again, and the four abolished in Sardinia take its growth rates. "
        "The national figure for 2009 is the one fitted to Table 3.",
        "National and regional totals": "Population-weighted means of the units, with the paper's "
        "error variance of 1,000.",
        "Method 2R1": "The same estimator within each region, given the region's figure. Where two "
        "provinces leave no correlation to estimate, they grow in proportion and are then "
        "adjusted to that figure.",
    },
    reference=["longford"],
)
