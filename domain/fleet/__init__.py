"""Which vehicles exist, and which haulage system speaks for each."""
