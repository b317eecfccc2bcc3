"""Networks that change from step to step: drawn by a model of movement, or read from a stack."""
