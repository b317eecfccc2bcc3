"""Rates after a small change to a plan, and what each link is worth."""
