"""The Open-PSA Model Exchange Format: fault trees, read and written."""
