"""The one error that a run raises for an ordinary mistake or a service that is gone."""


class SimulationError(Exception):
    """Its text is short, names the cause, and is fit to show as it stands."""
