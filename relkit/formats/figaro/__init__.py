"""The Figaro language at order 0, in French and in English."""
