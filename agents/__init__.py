"""Learned agents: their networks, their training and the shipped weights. All of torch is here."""
