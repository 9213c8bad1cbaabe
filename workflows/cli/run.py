"""`modeatlas run`."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path

import click

from modeatlas.workflows.cli import EXIT_INCOMPLETE
from modeatlas.workflows.cli.options import workers_option


@click.command()
@click.argument("study_file", metavar="STUDY.toml", type=click.Path(path_type=Path))
@click.option("-o", "--output", "store", required=True, metavar="ATLAS", help="A folder or an fsspec URL.")
@workers_option
@click.option("--scheduler", metavar="ADDRESS", help="Use the workers of a running Dask scheduler.")
@click.option(
    "--cluster",
    metavar="PROFILE",
    type=click.Path(path_type=Path),
    help="Get workers from SLURM, PBS or MPI, as this TOML file says.",
)
@click.option("--overwrite", is_flag=True, help="Discard the stored results of this file's studies.")
@click.option("--retry", is_flag=True, help="Solve failed and incomplete points again.")
@click.option(
    "--timeout", type=float, metavar="SECONDS", help="When a block counts as hung. Default: 600 or more."
)
@click.option(
    "--dry-run", is_flag=True, help="Estimate time and size, show any job script, and write nothing."
)
@click.pass_context
def command(
    context: click.Context,
    study_file: Path,
    store: str,
    workers: int | None,
    scheduler: str | None,
    cluster: Path | None,
    overwrite: bool,
    retry: bool,
    timeout: float | None,
    dry_run: bool,
) -> None:
    """Run the studies of a file into an atlas. Points that it already holds are not solved again."""
    from modeatlas.cluster.address import scheduler_pool
    from modeatlas.cluster.batch import batch_pool
    from modeatlas.cluster.mpi import mpi_ranks
    from modeatlas.solver.errors import InputError
    from modeatlas.workflows.profile_file import read_profile
    from modeatlas.workflows.running import Workers, as_input_error, collect_seldom, run_studies
    from modeatlas.workflows.study_file import read_studies

    if sum(option is not None for option in (workers, scheduler, cluster)) > 1:
        raise InputError(
            "--workers, --scheduler and --cluster each say where the work runs. Give one of them."
        )
    with as_input_error(), ExitStack() as stack:
        profile = read_profile(cluster) if cluster else None
        if dry_run:
            from modeatlas.workflows.dry_run import describe_run

            studies = read_studies(study_file)
            local = 1 if scheduler else workers
            click.echo(describe_run(studies, store, profile or local, overwrite=overwrite, retry=retry))
            return
        collect_seldom()
        source: Workers = workers
        if scheduler is not None:
            source = partial(scheduler_pool, scheduler)
        elif profile and profile.kind == "mpi":
            pool = stack.enter_context(mpi_ranks(profile))
            if pool is None:  # this rank has served as the scheduler or a worker
                return
            source = pool
        elif profile:
            source = partial(batch_pool, profile)
        studies = read_studies(study_file)
        complete = run_studies(studies, store, source, overwrite=overwrite, retry=retry, timeout=timeout)
    context.exit(0 if complete else EXIT_INCOMPLETE)
