"""The questions that can be asked of a model, each a function from a network to a result."""
