"""The problem as one value: `task.py` defines it, and `tracks.py` has those of the frozen suites."""
