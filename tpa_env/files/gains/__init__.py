"""From cells or named arrays to networks."""
