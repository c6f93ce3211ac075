"""The `morrow` command. Each subcommand imports only what it needs."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from app.cli.jobs.commands import COMMANDS
from app.machine import default_workers

cli = typer.Typer(
    help="Group time series by where they are heading. Settings are MORROW_* environment variables.",
    epilog="Start with: morrow cluster FILE. Each command's -h has its flags, and examples that run on the "
    "file from: morrow sample -o sales.csv",
    context_settings={"help_option_names": ["-h", "--help"]},
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)

_SERVICE = "Running the service"

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on; 0 picks a free one.")]
Workers = Annotated[
    int | None, typer.Option(min=1, help="Processes that run jobs.", show_default="one a core")
]


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"morrow {version('morrow')}")
        raise typer.Exit


@cli.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Declare `--version`, which belongs to no command."""


def _examples(*examples: str) -> str:
    """Write the end of a command's help. Only a blank line survives there as a break."""
    return "\n\n".join(["Examples:", *examples])


for _command in COMMANDS:
    cli.command(epilog=_examples(*_command.examples), rich_help_panel="Jobs")(_command.run)


@cli.command(epilog=_examples("morrow sample -o sales.csv", "morrow sample | morrow cluster -"))
def sample(
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A new CSV file to write.", show_default="stdout")
    ] = None,
) -> None:
    """Write a made-up file to try things on: the monthly sales of 40 stores."""
    from app.cli.sample import write_sample

    write_sample(output)


@cli.command(epilog=_examples("morrow serve --port 8080 --data-dir data"), rich_help_panel=_SERVICE)
def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    data_dir: Annotated[Path | None, typer.Option(help="Where the embedded server keeps its data.")] = None,
    workers: Workers = None,
    demo: Annotated[
        bool, typer.Option("--demo", help="Run the main job on the sample, and keep serving.")
    ] = False,
) -> None:
    """Run the API, a worker and, unless MORROW_REDIS_URL is set, an embedded Redis or Valkey server."""
    from app.cli.supervisor import supervise

    supervise(host, port, data_dir, workers or default_workers(), demo)


@cli.command(epilog=_examples("MORROW_REDIS_URL=redis://store morrow api"), rich_help_panel=_SERVICE)
def api(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    inherited: Annotated[int | None, typer.Option("--socket", hidden=True)] = None,
) -> None:
    """Run the API alone, against MORROW_REDIS_URL."""
    from app.cli.api_process import run_api

    run_api(host, port, inherited)


@cli.command(epilog=_examples("MORROW_REDIS_URL=redis://store morrow worker"), rich_help_panel=_SERVICE)
def worker(workers: Workers = None) -> None:
    """Run a worker alone, against MORROW_REDIS_URL."""
    os.execv(sys.executable, [sys.executable, "-P", "-m", "worker", str(workers or default_workers())])


@cli.command()
def strays(delete: Annotated[bool, typer.Option("--delete", help="Delete them, for good.")] = False) -> None:
    """Count the objects in MORROW_OBJECT_STORE_URL that Redis has lost track of, as after a restore."""
    from app.cli.strays import run_strays

    run_strays(delete)


def main() -> None:
    """Run the command. Those that are not called lose their flags, which typer would take long to build."""
    for command in cli.registered_commands:
        if command.callback and command.callback.__name__ not in sys.argv[1:]:
            command.name = command.callback.__name__
            command.help = command.callback.__doc__
            command.callback = lambda: None
    cli(prog_name="morrow")


if __name__ == "__main__":
    main()
