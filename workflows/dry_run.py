"""What a run would do, without doing it."""

from collections.abc import Mapping

from modeatlas.cluster.batch import job_script
from modeatlas.cluster.profile import ClusterProfile
from modeatlas.pipeline.progress import duration, with_progress
from modeatlas.pipeline.run.forecast import forecast
from modeatlas.pipeline.run.plan import make_plans
from modeatlas.pipeline.run.task import load_kernels
from modeatlas.pipeline.store.catalog import Catalog
from modeatlas.pipeline.store.folder import StorePath, open_folder
from modeatlas.pipeline.study.definition import Study
from modeatlas.workflows.display import ProgressDisplay, counted, table
from modeatlas.workflows.running import local_workers


def describe_run(
    studies: Mapping[str, Study],
    store: StorePath,
    workers: ClusterProfile | int | None,
    *,
    overwrite: bool,
    retry: bool,
) -> str:
    """Refuses what the run would refuse of the studies and the store. Nothing is written."""
    from dask.utils import format_bytes

    script = None
    if not isinstance(workers, ClusterProfile):
        cores = local_workers(workers) or 1
    elif workers.kind == "mpi":  # the ranks are chosen at launch
        cores = 1
    else:
        cores, script = workers.settings["cores"] * workers.settings["max_jobs"], job_script(workers)
    folder = open_folder(store)
    plans = make_plans(Catalog.find(folder) or Catalog(folder), studies, overwrite=overwrite, retry=retry)
    rows, seconds, size = [], 0.0, 0.0
    for plan in with_progress(plans, "Sampling the studies"):
        load_kernels(plan.study.problem, ProgressDisplay().note)
        cost = forecast(plan.study, plan.group.layout)
        time, room = cost.seconds * plan.points, cost.bytes * plan.study.size
        if plan.group.entry.adding:
            time += cost.quantity_seconds * (plan.study.size - plan.points)
        action = plan.action if plan.points or plan.action != "resume" else "keep"
        counts = (plan.study.size, plan.points, plan.blocks)
        rows.append((plan.group.name, action, *counts, duration(time), format_bytes(int(room))))
        seconds, size = seconds + time, size + room
    cores = max(1, min(cores, sum(plan.blocks for plan in plans)))
    lines = [
        table(("study", "action", "points", "to solve", "blocks", "core time", "size"), rows),
        f"Estimated from samples: {duration(seconds / cores)} on {counted(cores, 'core')} like this one, "
        f"and {format_bytes(int(size))} in all. Nothing was written.",
    ]
    return "\n".join(lines + (["", "Job script:", script.rstrip()] if script else []))
