"""From files and user input to a clean, ordered record of floats."""
