"""Sparse and adaptive selection against R's DisaggregateTS."""

from itertools import product

from finecast_reference import Case, Group
from finecast_reference.cases._regression import case

PEERS = {"spTD": "sparse", "adaptive-spTD": "adaptive-sparse"}


def _case(peer: str, indicators: int, years: int, conversion: str) -> Case:
    code = f"""
    fit <- disaggregate(matrix(y), matrix(x, nrow(x)), aggMat = "{conversion}", method = "{peer}")
    list(values = c(fit$y_Est), coefficients = as.numeric(fit$beta_Est), rho = fit$rho_Est)
    """
    return case(
        peer,
        f"{indicators} indicators, {years} totals, {conversion}",
        code,
        {"method": PEERS[peer], "intercept": False, "conversion": conversion},
        {"indicators": indicators, "years": years, "after": 0},
        tolerance=1e-6,
        note="The criterion is flat at its minimum, so rounding decides where a search stops.",
    )


GROUP = Group(
    title="Sparse and adaptive selection against R's DisaggregateTS",
    packages=("DisaggregateTS",),
    cases=[
        _case(peer, *design)
        for peer, design in product(
            PEERS, [(5, 15, "sum"), (12, 16, "average"), (30, 20, "sum"), (8, 14, "last")]
        )
    ],
)
