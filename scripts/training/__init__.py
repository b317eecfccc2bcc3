"""What trains the shipped agents, and measures them."""
