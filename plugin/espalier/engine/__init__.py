"""Serve, dispatch, record and replay the commands."""
