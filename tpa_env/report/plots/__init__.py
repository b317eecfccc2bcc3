"""The kinds of figure that a report has."""
