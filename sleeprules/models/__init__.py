"""Trained classifiers as plain data, applied with numpy alone."""
