"""Policies by name: ours, a package's, a trained run, or a few lines in the user's own file."""
