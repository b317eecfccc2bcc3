"""What the networks take as input. It is all NumPy, and none of it is learned."""
