"""Fault trees: their structure, their generation from a model, and their exact quantification."""
