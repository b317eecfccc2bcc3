"""What makes the options and the best known scores that ship with the suites."""
