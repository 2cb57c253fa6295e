"""The command line, the wiring of the service, and the simulator."""
