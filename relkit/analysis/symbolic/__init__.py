"""Closed forms: the probability of failure on demand of a tree, derived in sympy."""
