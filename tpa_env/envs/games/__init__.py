"""The transitions: what an action does to a plan. They know nothing of Gymnasium, or of rewards."""
