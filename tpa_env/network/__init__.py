"""Networks: large-scale gains, radio parameters, and where they come from."""
