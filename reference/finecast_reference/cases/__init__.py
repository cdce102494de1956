"""One module for each group of cases. A module defines `GROUP`, and is found by its name."""
