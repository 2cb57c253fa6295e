"""The command line, the wiring of the service, the simulator and the conformance kit."""
