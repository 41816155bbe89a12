"""The base class of all families, what it derives, and the built-in families."""
