"""Tables 2.a and 2.b: eleven models through the aggregation algorithm of section 3.3."""

from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pandas as pd

from finecast import statespace
from finecast.statespace import Observability, Varmax
from finecast_replications.casals._autocovariances import autocovariance_gap
from finecast_replications.casals._models import RATIOS, RESTORATION, TABLE_2, coefficient
from finecast_replications.casals._theory import claim_in_theory
from finecast_replications.harness import Erratum, Printed, Run

COUNTS = ("hf_states", "lf_states", "lf_d", "lf_seasonal_lag")
#: By model and item, the figures whose digits or signs our damaged copy does not settle.
RESTORED = {
    ("2", "lf_ma1"),
    ("2", "lf_sigma2"),
    ("4", "lf_d"),
    ("5", "lf_d"),
    ("9", "hf_states"),
    ("10", "lf_ma1_11"),
    ("10", "lf_seasonal_lag"),
    ("11", "lf_ar1_11"),
}


@dataclass(frozen=True)
class Aggregated:
    """A row of the tables: the low-frequency model, its states, and the modes that were lost."""

    model: Varmax
    states: int
    modes: Observability

    def figure(self, item: str) -> float | None:
        """The figure that published.csv calls `item`."""
        orders = set(self.model.d)
        others = {
            "hf_states": self.modes.states,
            "lf_states": self.states,
            "lf_d": orders.pop() if len(orders) == 1 else None,
            "lf_seasonal_lag": self.model.period,
            "lf_beta": self.model.beta.sum(),
        }
        return others[item] if item in others else coefficient(self.model, item.removeprefix("lf_"))


def aggregate_table_2() -> dict[int, Aggregated]:
    """Every row, by its number."""
    rows = {}
    for number, fine in TABLE_2.items():
        coarse = statespace.aggregate(fine, ratio=RATIOS[number], input_conversion="sum")
        modes = statespace.observability(fine, ratio=RATIOS[number])
        rows[number] = Aggregated(coarse.varmax(), coarse.states, modes)
    return rows


def table_2(run: Run) -> None:
    """The cells, the two errata, and the models as equations."""
    rows, printed = aggregate_table_2(), run.published.results(table=("2a", "2b"))
    errata = dict([_states_erratum(run, rows[8]), _rounding_erratum(run, rows[11])])
    missed = set()
    for row in printed:
        ours = rows[int(row["model"])].figure(row["item"])
        restored = (row["model"], row["item"]) in RESTORED
        run.cell(
            row,
            ours,
            discrete=row["item"] in COUNTS,
            explained=errata.get(row),
            calibrated=restored and RESTORATION,
        )
        if ours is None or abs(ours - float(row.value)) > row.rounding:
            missed.add(row)
    extra = sum(_unprinted_terms(rows[number].model, printed, number) for number in rows)
    run.finding(
        "The algorithm of section 3.3 gives Tables 2.a and 2.b, apart from two misprints.",
        f"{len(printed) - len(missed)} of {len(printed)} figures agree at the printed precision, "
        f"of which we restored {len(RESTORED)} from a damaged copy. The models have "
        f"{extra or 'no'} terms beyond the printed ones.",
        holds=missed == set(errata) and not extra,
    )
    _check_theorem_1(run, rows)
    _show(run, rows)


def _unprinted_terms(model: Varmax, printed: list[Printed], number: int) -> int:
    lagged = [
        r for r in printed if r["model"] == str(number) and r["item"][:5] in ("lf_ar", "lf_ma")
    ]
    # The diagonal of lag 0 is 1 and goes unprinted.
    terms = sum(int((np.abs(part) > 1e-9).sum()) - len(part[0]) for part in (model.ar, model.ma))
    return terms - len(lagged)


def _states_erratum(run: Run, row: Aggregated) -> tuple[Printed, Erratum]:
    printed = run.published.one(table="2b", model=8, item="hf_states")
    companion = TABLE_2[8].state_space()
    degree = int((np.abs(companion.modes) > 1e-6).sum())
    return printed, run.erratum(
        "The states of model 8",
        f"Table 2.b prints {printed.text} as the minimal number. The determinant of this pure "
        f"autoregression, (1 − 0.7B)(1 − B⁴)², has degree {degree}, and the minimal form has "
        f"{row.modes.states} states. The block companion form has {companion.states}.",
        demonstrated=row.modes.states == degree < float(printed.value) == companion.states,
    )


def _rounding_erratum(run: Run, row: Aggregated) -> tuple[Printed, Erratum]:
    printed = run.published.one(table="2b", model=11, item="lf_ma1_11")
    ours = coefficient(row.model, "ma1_11")
    twice = Decimal(f"{ours:.4f}").quantize(Decimal(printed.text), ROUND_HALF_UP)
    misprinted = row.model.with_parameters({"ma1[z1,z1]": float(printed.value)})
    right, wrong = (
        autocovariance_gap(TABLE_2[11], model, RATIOS[11], ["sum", "sum"], differences=1)
        for model in (row.model, misprinted)
    )
    return printed, run.erratum(
        "A coefficient of model 11",
        f"Table 2.b prints {printed.text} for {ours:.5f}, which is {ours:.3f}. Rounding twice, by "
        f"way of {ours:.4f}, gives the printed figure. The autocovariances of the summed quarters "
        f"confirm ours to {right:.0e}; the printed one misses them by {wrong:.0e}. Our copy is "
        "damaged here, so the fault may be the copy's.",
        demonstrated=str(twice) == printed.text != f"{ours:.3f}" and right < 1e-9 < 1e-5 < wrong,
    )


def _check_theorem_1(run: Run, rows: dict[int, Aggregated]) -> None:
    """Section 3.3 offers models 1, 2 and 3 as examples of cases 1, 2 and 3."""
    ratio, lost = RATIOS[1], {case: rows[case].modes.cases for case in (1, 2, 3)}
    kept = {
        k: statespace.aggregate(statespace.Arima(ma=0.9 ** np.arange(k + 1)), ratio=ratio).states
        for k in range(1, 3 * ratio + 1)
    }
    claim_in_theory(
        run,
        "Each case of Theorem 1 removes the stated number of states.",
        lost == {1: {1: ratio - 1}, 2: {2: 1}, 3: {3: ratio - 1}}
        and all(states == 1 + (k - 1) // ratio for k, states in kept.items()),
        f"Models 1, 2 and 3 lose {'; '.join(map(_by_case, lost.values()))}. Summed over "
        f"{ratio} periods, moving averages of order k = 1 to {max(kept)} keep "
        f"{', '.join(map(str, kept.values()))} states; the rule is 1 + [(k − 1)/{ratio}].",
        "section 3.1",
    )


def _by_case(cases: dict[int, int]) -> str:
    return ", ".join(f"{states} by case {case}" for case, states in cases.items()) or "none"


def _show(run: Run, rows: dict[int, Aggregated]) -> None:
    blocks = [
        f"Model {number}\n{TABLE_2[number].equations()}\n  summed over {RATIOS[number]} periods:\n"
        f"{row.model.equations()}"
        for number, row in rows.items()
    ]
    run.note("Tables 2.a and 2.b as equations, computed in this run", "\n\n".join(blocks))
    states = {
        number: {
            "High frequency": row.modes.states,
            **{f"Lost by case {case}": row.modes.cases.get(case, 0) for case in (1, 2, 3)},
            "Low frequency": row.states,
            "Detectable": "yes" if row.modes.detectable else "no",
        }
        for number, row in rows.items()
    }
    run.table(
        "Theorem 1: the states that aggregation hides",
        pd.DataFrame.from_dict(states, orient="index").rename_axis("Model"),
        note="A model that is not detectable can be aggregated, but its quarters cannot be "
        "estimated from the totals (Proposition 4).",
        golden=True,
    )
