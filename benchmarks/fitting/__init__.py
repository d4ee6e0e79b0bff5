"""What benchmarks/fit_rules.py needs to fit the numbers of the shipped `favour` rules."""
