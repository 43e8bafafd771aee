"""Ready-made component classes, written with the public DSL alone."""
