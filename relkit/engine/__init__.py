"""Running a network: the compiled engine, the plain-Python reference, and the Stepper."""
