"""The `ssjax` command. Nothing here loads JAX until a command has work to do."""
