"""A result, on the terminal and in files."""

from pathlib import Path

from hushnash.api.output import write_result
from hushnash.api.result import Result
from hushnash.cli.console import say, show_json
from hushnash.errors import InputError, exit_status


def present(result: Result, as_json: bool, out: Path | None) -> int:
    """Write a result to `out` if that is given, and print it. Returns the exit status."""
    failure = {}
    try:
        if out is not None:
            say(f"Wrote {', '.join(path.name for path in write_result(result, out))} in {out}.")
    except InputError as error:
        failure = {"error": str(error), "status": exit_status(error)}
        raise
    finally:  # neither a full disk nor a closed pipe may lose the result
        if as_json:
            show_json(result.to_dict() | failure)
        else:
            print(result)
        if not result.converged:
            say(f"Not converged. {result.reason}")
    if result.scenario is not None and not result.scenario.converged:
        say(f"The scenario did not converge, so nothing is compared. {result.scenario.reason}")
        return 1
    if not result.converged:
        return 1
    # Scripts that were written for markets of formats 1 and 2 expect 0 here.
    unconfirmed = result.run is not None and not result.run["confirmed"]
    return 4 if unconfirmed and result._market_format >= 3 else 0
