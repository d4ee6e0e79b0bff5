"""Recordings: readers, montage, signal quality and simulation."""
