"""Python classes as a knowledge base: fields, rules, their translation, and `Model`."""
