"""The arithmetic of safety standards."""
