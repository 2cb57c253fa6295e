"""python -m tests.outage.failover_campaign --kills 20 --freezes 5 --restarts 2"""

import signal
import statistics
import time
from collections import defaultdict
from contextlib import nullcontext
from itertools import cycle
from random import Random

from eventstore.location import Location
from tests.outage.campaign import Mine, main
from tests.outage.watching import readiness
from tests.support.postgres import Cluster
from tests.support.service import ProcessServer, eventually

TAKEOVER_S = 5.0


def failover_campaign(
    folder, *, seed, kills, freezes, restarts, cluster=None, limit_s=TAKEOVER_S, **shift
):
    """Kill and freeze the leader of two nodes under load, and restart their PostgreSQL."""
    random, seconds = Random(seed), defaultdict(list)
    blows = ["kill"] * kills + ["freeze"] * freezes + ["restart"] * restarts
    random.shuffle(blows)
    modes = cycle(["immediate", "fast"])
    with nullcontext(cluster) if cluster else Cluster() as cluster:
        site = cluster.new_site()
        with (
            ProcessServer(folder / "a", "--database", site) as first,
            ProcessServer(folder / "b", "--database", site) as second,
        ):
            nodes = [first, second]
            mine = Mine([node.url for node in nodes], seed, **shift)
            for blow in blows:
                mine.await_random_moment(random)
                leader = eventually(lambda: ready_among(nodes))
                follower = nodes[leader is first]
                if blow == "kill":
                    took_s = kill(leader, follower)
                    assert took_s < limit_s, f"the takeover took {took_s:.1f} s"
                elif blow == "freeze":
                    took_s = freeze(leader, follower, longer_s=random.random())
                else:
                    took_s = restart(cluster, next(modes), nodes)
                seconds[blow].append(took_s)
                mine.audit(Location(leader.folder, site))
                print(f"After a {blow}, a node was ready in {took_s:.2f} s", flush=True)
            mine.finish()
            for node in nodes:
                assert node.stop() == 0
                assert "Traceback" not in node.log_path.read_text(), node.log_path
                mine.audit(Location(node.folder, site))
    spreads = {
        f"ready after a {blow}": f"{len(each)} times, median {statistics.median(each):.2f} s, "
        f"longest {max(each):.2f} s"
        for blow, each in seconds.items()
    }
    return {**spreads, **mine.figures()}


def ready_among(nodes):
    return next((node for node in nodes if readiness(node) == "Ready"), None)


def seconds_until_ready(nodes, since):
    eventually(lambda: ready_among(nodes), timeout=60)
    return time.monotonic() - since


def kill(leader, follower):
    struck = time.monotonic()
    leader.kill()
    took_s = seconds_until_ready([follower], struck)
    assert readiness(leader.start()) == "NotLeader"
    return took_s


def freeze(leader, follower, longer_s):
    struck = time.monotonic()
    leader.process.send_signal(signal.SIGSTOP)
    took_s = seconds_until_ready([follower], struck)
    time.sleep(longer_s)
    leader.process.send_signal(signal.SIGCONT)
    assert readiness(leader) != "Ready"
    eventually(lambda: readiness(leader) == "NotLeader")
    return took_s


def restart(cluster, mode, nodes):
    cluster.stop(mode)
    try:
        eventually(lambda: not ready_among(nodes))
    finally:
        cluster.start()
    return seconds_until_ready(nodes, time.monotonic())


if __name__ == "__main__":
    main(failover_campaign, kills=20, freezes=5, restarts=2)
