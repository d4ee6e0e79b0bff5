"""Rule files: reading, checking and formatting. Nothing here sees data."""
