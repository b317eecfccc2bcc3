"""Compiled twins of the plain stages. The tests hold each to its stage, and `dispatch` picks which runs."""
