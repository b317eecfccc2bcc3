"""From a plan to its rates.

Docstrings cite equations by number. "The paper" is Yu, Yi and Caire, arXiv:2105.12645. "The book" is Demir,
Bjornson and Sanguinetti, "Foundations of User-Centric Cell-Free Massive MIMO", 2021.
"""
