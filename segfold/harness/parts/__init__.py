"""Choosing and loading the class of each component."""
