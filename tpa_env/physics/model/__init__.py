"""The definition of the rates, in plain arrays: estimate, filter, power and rate, in the order of `chain`."""
