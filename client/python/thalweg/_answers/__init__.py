"""Runs the user's functions, and makes replies of what they return."""
