"""Measurements behind single tables of the manual."""
