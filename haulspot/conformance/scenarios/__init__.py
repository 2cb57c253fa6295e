"""The scenarios. Each leads the AHS through something, and leaves the judging to the judge."""
