import numpy as np
import pandas as pd

from finecast import datasets


def test_the_example_is_statsmodels_data_as_flows():
    from statsmodels.datasets import macrodata

    source = macrodata.load_pandas().data
    annual, quarterly = datasets.example()
    gdp = source.groupby("year")["realgdp"].mean().loc[:2008]
    np.testing.assert_allclose(annual, gdp)
    np.testing.assert_allclose(4 * quarterly, source["realcons"])
    assert annual.index.year.tolist() == gdp.index.tolist()
    assert quarterly.index.equals(pd.period_range("1959Q1", "2009Q3", freq="Q"))
