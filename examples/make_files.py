"""Write the files of the manual's shell examples into the current folder.

The time series are the national accounts of the United States. The rest is simulated.
"""

import numpy as np
import pandas as pd

import finecast as fc
from finecast.files import write_table

flows = fc.datasets.macrodata() / 4
spending = flows[["realcons", "realinv"]].set_axis(["consumption", "investment"], axis=1)
write_table(fc.datasets.example().annual, "gdp.csv")
write_table(spending, "quarterly.xlsx")
write_table(flows["realgdp"], "gdp_quarters.csv")
write_table(fc.ta(spending), "spending.csv")
write_table(spending.sum(axis=1), "spending_total.csv")

rng = np.random.default_rng(1)
codes = pd.Index([region + number for region in "ABCDEFGH" for number in "123"], name="code")
jobs = pd.DataFrame(100 * rng.lognormal(0.02, 0.02, (24, 10)).cumprod(axis=1), codes)
jobs = jobs.mul(rng.uniform(1, 4, 24), axis=0).set_axis(range(2016, 2026), axis=1)
output = (jobs * rng.normal(70, 0.5, jobs.shape)).groupby(codes.str[0].rename("region")).sum()
provinces = pd.DataFrame({"jobs": jobs[2024], "new_jobs": jobs[2024] - jobs[2023]})
provinces[["lon", "lat"]] = rng.uniform([0, 40], [5, 45], (24, 2))
write_table(provinces, "provinces.csv")
write_table(output.loc[:, :2024], "regions.csv")
write_table(output.sum().rename_axis("year"), "national.csv")

ends = pd.to_datetime(["2024-01-14", "2024-02-12", "2024-03-16", "2024-04-14", "2024-05-15"])
bills = {"start": ends[:-1] + pd.Timedelta(days=1), "end": ends[1:], "kwh": [310, 345, 280, 260]}
pd.DataFrame(bills).to_csv("bills.csv", index=False)

cells = pd.MultiIndex.from_product([["North", "South"], ["Farming", "Trade"]])
truth = pd.DataFrame(rng.integers(200, 260, (12, 4)), flows.index[:12], cells)
table = truth * rng.normal(1, 0.03, truth.shape)
for region, industry in cells:
    table[region, "Total"] = truth[region].sum(axis=1)
    table["Total", industry] = truth.xs(industry, axis=1, level=1).sum(axis=1)
write_table(table, "table.xlsx")
write_table(fc.ta(truth), "table_years.xlsx")
