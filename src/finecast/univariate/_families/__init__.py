"""A module for each family of `td`'s methods. `finecast.univariate._family` has their shape."""
