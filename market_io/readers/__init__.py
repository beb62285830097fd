"""Readers, which turn users' files into rows of the input tables. `registry` lists them."""
