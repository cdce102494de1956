"""Time finecast beside its peers: `python -m benchmarks --help`, from the root of the checkout."""
