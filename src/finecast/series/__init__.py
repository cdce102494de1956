"""Internal: pandas objects, calendars and formulas to arrays, and back."""
