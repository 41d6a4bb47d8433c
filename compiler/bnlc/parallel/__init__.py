"""Runs independent tasks here, in other processes or on a cluster, with the same results."""

from bnlc.parallel.executor import Executor, ThisProcess


def executor_for(workers: int = 1, scheduler: str | None = None) -> Executor:
    if scheduler is not None:
        from bnlc.parallel.cluster import Cluster

        return Cluster(scheduler)
    if workers > 1:
        from bnlc.parallel.processes import Processes

        return Processes(workers)
    return ThisProcess()
