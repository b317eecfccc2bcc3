"""Models that play TPA-User-v2, one sender at a time."""
