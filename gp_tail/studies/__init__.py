"""Many fits set against the truth: backtests and coverage studies."""
