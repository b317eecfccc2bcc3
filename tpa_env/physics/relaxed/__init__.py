"""Rates of plans that need not be whole, with gradients."""
