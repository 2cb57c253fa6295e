"""The thin edges: HTTP routes, transports, access control and the console."""
