"""Fair comparisons: the same networks and the same fading for every policy, saved as they finish."""
