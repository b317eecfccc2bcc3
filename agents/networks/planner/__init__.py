"""The parts of the planners, which pick every pilot and then every link in one pass."""
