"""`reconcile`: several series, under constraints across them."""
