"""The compiled loops of the solver. Each does a bounded amount of work on arrays Python owns."""
