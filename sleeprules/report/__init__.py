"""A night or a study as one HTML page, and the hypnogram as a figure."""
