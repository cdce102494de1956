"""`benchmark`: one series."""
