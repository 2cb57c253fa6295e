"""Who may do what: tokens, the rule of each route, and the guard that applies both."""
