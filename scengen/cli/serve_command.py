"""`scengen serve`."""

from typing import Annotated

from typer import Option

from scengen.cli.options import DEFAULT_CONFIG, ConfigArgument, SchedulerOption, StoreOption, WorkersOption


def serve(
    config: ConfigArgument = DEFAULT_CONFIG,
    store: StoreOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    name: Annotated[
        str, Option("--name", metavar="NAME", help="The deployment's name; one for each project on a server.")
    ] = "month-end",
) -> None:
    """Serve the scheduled Prefect deployment."""
    from scengen.flows.serving import serve_deployment
    from scengen.pipeline.request import Request

    serve_deployment(Request(config, store, workers=workers, scheduler=scheduler), name)
