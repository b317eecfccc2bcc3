"""Pilot dimension minimisation: the fewest pilots with which every RRH can decode its wanted UEs."""
