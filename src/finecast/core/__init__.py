"""Internal: arithmetic on arrays, with no dates and no labels."""
