"""What users ask of any fit, and the form of the answers: start at `evaluator`."""
