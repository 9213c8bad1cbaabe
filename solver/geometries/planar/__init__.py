"""Films and stacks."""
