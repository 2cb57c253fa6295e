"""Who may do what: the tokens in force, the rule of each route, and the guard that applies both."""
