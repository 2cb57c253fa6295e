"""What the service must know of a policy that it only passes on."""


def needs_traffic_permission(policy: str) -> bool:
    """Whether this names the draft `trafficPermission` policy, in any spelling."""
    return "trafficpermi" in "".join(filter(str.isalpha, policy)).casefold()
