"""The `rynok` command: gathers the commands, and turns a user's mistake into a message and an exit code."""

import _thread
import atexit
import gc
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from functools import wraps
from inspect import Parameter, signature
from typing import Annotated, Any

import typer

from pipelines.cli import output
from schemas.discovery import declared_in
from schemas.errors import RynokError, SettingsError

INTERRUPTED = 130
FIRST_IN_HELP = (
    "demo",
    "init",
    "validate",
    "run",
    "report",
    "explain",
    "what_if",
    "compare",
    "backtest",
    "sql",
    "export",
)

Verbose = Annotated[bool, typer.Option("--verbose", "-v", help="Show timings, library warnings and Dagster's log.")]

app = typer.Typer(
    name="rynok",
    help="Replay zonal day-ahead and balancing electricity markets.\n\nExample: rynok demo my-market",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # Rich would double the time that --help takes
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


class _Messages(logging.Handler):
    """Shows what the lower packages log, such as a wait for the store. A record with `progress` moves a bar."""

    def __init__(self) -> None:
        super().__init__()
        self._bar = ExitStack()
        self._show: Callable[[int, int], None] | None = None

    def emit(self, record: logging.LogRecord) -> None:
        if (progress := getattr(record, "progress", None)) and sys.stderr.isatty():
            label, done, total = progress
            self._show = self._show or self._bar.enter_context(output.progress(label))
            self._show(done, total)
            if done >= total:
                self.close()
        else:
            (output.warn if record.levelno >= logging.WARNING else output.note)(record.getMessage())

    def close(self) -> None:
        self._bar.close()
        self._show = None


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        output.say(f"rynok {version('rynok')}")
        raise typer.Exit


@app.callback()
def _start(
    verbose: Verbose = False,
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    log = logging.getLogger("rynok")
    log.handlers, log.propagate = [_Messages()], False
    log.setLevel(logging.DEBUG if verbose else logging.INFO)


def _command(function: Callable[..., None]) -> Callable[..., None]:
    """Give a command `--verbose`, silence from libraries, and the exit codes."""

    @wraps(function)
    def guarded(*, verbose: bool, **arguments: Any) -> None:
        log = logging.getLogger("rynok")
        if verbose:
            log.setLevel(logging.DEBUG)
        try:
            with warnings.catch_warnings(action=None if log.isEnabledFor(logging.DEBUG) else "ignore"):
                function(**arguments)
        except RynokError as error:
            output.error(str(error))
            raise typer.Exit(2 if isinstance(error, SettingsError) else 1) from None
        except BrokenPipeError:  # the reader of our output, such as `head`, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except OSError as error:
            output.error(f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror or error}.")
            raise typer.Exit(1) from None
        except KeyboardInterrupt:
            output.note("Interrupted. Every published day is kept; run the command again to go on.")
            raise typer.Exit(INTERRUPTED) from None

    own = signature(function, eval_str=True)
    extra = Parameter("verbose", Parameter.KEYWORD_ONLY, default=False, annotation=Verbose)
    guarded.__signature__ = own.replace(parameters=[*own.parameters.values(), extra])  # type: ignore[attr-defined]
    guarded.__annotations__ = {name: given.annotation for name, given in signature(guarded).parameters.items()}
    return guarded


def _add_commands() -> None:
    """Add each module's `COMMANDS`, and its `GROUPS`: by name, a help text and the subcommands."""
    commands = [function for own in declared_in("pipelines.cli", "COMMANDS", but=("main",)) for function in own]
    rank = {name: place for place, name in enumerate(FIRST_IN_HELP)}
    for function in sorted(commands, key=lambda function: rank.get(function.__name__, len(rank))):
        app.command()(_command(function))
    for groups in declared_in("pipelines.cli", "GROUPS", but=("main",)):
        for name, (text, functions) in groups.items():
            group = typer.Typer(help=text, no_args_is_help=True, rich_markup_mode=None)
            for function in functions:
                group.command()(_command(function))
            app.add_typer(group, name=name)


_add_commands()


def _repeat_lost_interrupt(lost: "sys.UnraisableHookArgs") -> None:
    """Python drops what is raised in a finaliser or a callback from C, Ctrl-C too. Raise that again a moment later."""
    if "Interrupt" in lost.exc_type.__name__:  # Dagster has a class of its own for it
        threading.Timer(0.01, _thread.interrupt_main, (signal.SIGTERM,)).start()
    else:
        sys.__unraisablehook__(lost)


def main() -> None:
    """Run the command line."""
    import assets.engine.quick_start  # noqa: F401

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a service manager's stop is as gentle as Ctrl-C
    sys.unraisablehook = _repeat_lost_interrupt
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    try:
        app()
    except SystemExit as ending:
        if ending.code == INTERRUPTED:  # Python would wait for the thread that is computing a day
            atexit._run_exitfuncs()
            sys.stderr.flush()
            os._exit(INTERRUPTED)
        gc.freeze()  # spares the collector a last walk through all that was imported
        raise
