"""Turning other tools' models of a grid into market folders."""
