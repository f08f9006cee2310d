"""Steiner trees: pins in, tree out."""
