"""A training run: its configuration, its problems, its loop and its folder."""
