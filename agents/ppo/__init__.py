"""MaskablePPO on the masked environments."""
