"""The `hushnash` command. Its modules import the heavy libraries only once a command runs."""

import inspect
import io
import logging
import sys
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Annotated, NoReturn

import typer

from hushnash import __version__
from hushnash.cli import (
    audit,
    check,
    demo,
    draft,
    export,
    import_,
    init,
    keygen,
    play,
    serve,
    solve,
    split,
    study,
    verify,
)
from hushnash.cli.console import json_shown, say, show, show_json
from hushnash.errors import CRASH, HushnashError, exit_status
from hushnash.libraries import LEFT_OUT, lacking

COMMANDS: list[Callable[..., None]] = [
    demo.demo,
    init.init,
    solve.solve,
    verify.verify,
    audit.audit,
    study.study,
    keygen.keygen,
    draft.draft,
    check.check,
    split.split,
    play.play,
    serve.serve,
    serve.submit,
    serve.fetch,
    serve.status,
]
GROUPS = {"import": import_.app, "export": export.app}
_CLOSED_PIPE = 141  # the shell's status for SIGPIPE


def _version(asked: bool) -> None:
    if asked:
        show(f"hushnash {__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Compute the Nash equilibrium of an aggregative game without showing your costs."""


def _app(words: Sequence[str]) -> typer.Typer:
    """The protocols' options need NumPy, so only the command in `words` is given them."""
    app = typer.Typer(
        callback=_top,
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        epilog="Exit status: 0 done; 1 not converged, or not an equilibrium; 2 bad input; "
        "3 a peer or a link failed; 4 unconfirmed; 70 hushnash itself failed.",
    )
    for command in COMMANDS:
        if "protocol" not in inspect.signature(command).parameters:
            app.command()(command)
        elif command.__name__ in words:
            from hushnash.cli.protocol_options import with_protocol_options

            app.command()(with_protocol_options(command))
        else:
            app.command(command.__name__, help=command.__doc__)(lambda: None)
    for name, group in GROUPS.items():
        app.add_typer(group, name=name)
    return app


class _NotesOnce(logging.Filter):
    """A command may read one file twice, and should not remark on it twice."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        line = record.getMessage()
        new = line not in self._said
        if line.startswith("Note: "):
            self._said.add(line)
        return new


def main() -> None:
    """Run the command line, and turn each expected error into a message and an exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    json_shown.set(False)
    logger, once = logging.getLogger("hushnash"), _NotesOnce()
    logger.addFilter(once)
    try:
        _app(sys.argv[1:])(prog_name="hushnash")
    except HushnashError as error:
        _fail(str(error), exit_status(error))
    except SystemExit as ended:
        # Typer has already shown a mistake in the options, and exits while it handles it.
        if describe := getattr(ended.__context__, "format_message", None):
            _fail_in_json(describe(), 2)
        elif isinstance(ended.__context__, BrokenPipeError):  # for which it would exit with 1
            sys.exit(_CLOSED_PIPE)
        raise
    except MemoryError:
        _fail("this job needs more memory than there is. Use fewer players, slots or limits.", 2)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name in LEFT_OUT:
            _fail(lacking(error.name), 2)
        traceback.print_exc()
        _fail(f"hushnash stopped with an unexpected {type(error).__name__}.", CRASH)
    finally:
        logger.removeFilter(once)


def _fail(message: str, status: int) -> NoReturn:
    for line in f"Error: {message}".split("\n"):
        say(line)
    _fail_in_json(message, status)
    sys.exit(status)


def _fail_in_json(message: str, status: int) -> None:
    if "--json" in sys.argv[1:] and not json_shown.get():
        with suppress(OSError):  # the output itself may be what failed
            show_json({"format": 1, "error": message, "status": status})
