"""The `rynok` command."""
