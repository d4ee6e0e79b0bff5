"""Sleep staging that a clinician can read, edit and check."""
