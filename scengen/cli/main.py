"""The `scengen` command. Each subcommand imports what it needs when it runs, so that `--help` is instant."""

import atexit
import errno
import gc
import io
import os
import signal
import sys

import typer

import scengen
from scengen.cli import project_commands, serve_command, store_commands
from scengen.engine.allocator import reuse_memory
from scengen.errors import InputError, ScengenError, ServerLostError, printable

_INTERRUPTED = 130  # the status into which typer turns Ctrl-C
_UNHARMED = "Results published earlier are unharmed."

app = typer.Typer(
    help="Interest-rate scenario cubes and counterparty exposure. Start with `scengen demo` or `scengen init DIR`.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (*project_commands.COMMANDS, serve_command.serve, *store_commands.COMMANDS):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"scengen {scengen.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_print_version, is_eager=True, help="Print the version."),
) -> None:
    pass


def main() -> None:
    # Work is spread over dask's threads and workers; BLAS threads on top would only compete.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    reuse_memory()
    # Searching the libraries' objects for garbage, as they load and at exit, takes a sixth of a small run.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    # A thread that comes back from a compiled loop would else wait up to 5 ms for Python's lock, thousands of times.
    sys.setswitchinterval(0.0005)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    _write_any_name()
    try:
        app()
    except SystemExit as ending:
        if ending.code == _INTERRUPTED:
            _leave_at_once(f"Interrupted. {_UNHARMED}", _INTERRUPTED)
        raise
    except ServerLostError as error:
        _leave_at_once(f"error: {printable(str(error))}", 1)
    except ScengenError as error:
        _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except Exception as error:
        if os.environ.get("SCENGEN_DEBUG"):
            raise
        from scengen.store.credentials import without_credentials

        _fail(f"{type(error).__name__}: {without_credentials(str(error)).rstrip('.')}. {_advice(error)}", 1)


def _write_any_name() -> None:
    """Windows writes redirected output in its code page, which lacks most of the world's letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace")


def _advice(error: Exception) -> str:
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return f"Free some space, for instance with `scengen clean`, and run again. {_UNHARMED}"
    if isinstance(error, MemoryError):
        return f"Use fewer --workers or paths, and run again. {_UNHARMED}"
    return _UNHARMED if isinstance(error, OSError) else "Set SCENGEN_DEBUG=1 to see where it arose."


def _leave_at_once(message: str, status: int) -> None:
    """Workers are stopped and the lock is free by now.

    Python would still wait for the tasks in its own threads, and Prefect for a server to take its log.
    """
    print(message, file=sys.stderr, flush=True)
    os._exit(status)


def _fail(message: str, status: int) -> None:
    print(f"error: {printable(message)}", file=sys.stderr)
    sys.exit(status)
