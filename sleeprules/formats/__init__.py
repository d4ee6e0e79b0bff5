"""Hypnograms, feature tables and study files on disk."""
