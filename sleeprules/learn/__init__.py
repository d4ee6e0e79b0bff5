"""Mining, tuning, training and cross-validation."""
