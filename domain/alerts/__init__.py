"""What an operator has to look at."""
