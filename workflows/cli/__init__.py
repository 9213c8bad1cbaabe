"""The command line. Each command is the function `command` of the module that has its name."""

import codecs
import io
import sys
import warnings
from importlib import import_module
from typing import Any

import click

# Listed with their summaries, so that `--help` imports none of them.
_COMMANDS = {
    "demo": "Run the paper's atlas, or another worked study, and draw its figures.",
    "solve": "Print the modes of one structure.",
    "run": "Run or resume the studies of a file.",
    "status": "Show the progress and the failures of an atlas.",
    "verify": "Check an atlas's checksums, and each block against its points.",
    "plot": "Draw the studies of an atlas.",
    "export": "Write a study as CSV or netCDF.",
    "materials": "Search the refractiveindex.info database.",
}

EXIT_INCOMPLETE = 1
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130


class _Commands(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        # Windows gives a redirected stream its code page, which has no Greek and few authors' names.
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper) and codecs.lookup(stream.encoding).name != "utf-8":
                stream.reconfigure(errors="backslashreplace")
        return super().main(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            if ctx.resilient_parsing:  # shell completion
                return None
            from modeatlas.solver.errors import shown, suggestion

            ctx.fail(f"There is no command {shown(cmd_name)}; {suggestion(cmd_name, _COMMANDS)}")
        command: click.Command = import_module(f"{__name__}.{cmd_name}").command
        command.name = cmd_name
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        from modeatlas.solver.errors import InputError, abridged, shown, suggestion

        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: note(str(message))
                return super().invoke(ctx)
        except InputError as error:
            click.echo(f"error: {error}", err=True)
            ctx.exit(EXIT_BAD_INPUT)
        except click.NoSuchOption as error:
            options = error.ctx.command.get_params(error.ctx) if error.ctx else []
            flags = [flag for option in options for flag in option.opts if flag.startswith("--")]
            advice = suggestion(error.option_name, flags)
            raise click.UsageError(
                f"No such option {shown(error.option_name)}; {advice}", error.ctx
            ) from None
        except click.UsageError as error:
            if (message := abridged(error.format_message())) == error.format_message():
                raise
            raise click.UsageError(message, error.ctx) from None
        except BrokenPipeError:  # click ends quietly when a pager or `head` has had enough
            raise
        except OSError as error:  # the disk, the network or the cluster: no fault of the program
            click.echo(f"error: {abridged(str(error))}", err=True)
            ctx.exit(EXIT_INCOMPLETE)
        except KeyboardInterrupt as interrupt:
            click.echo(f"\nInterrupted. {interrupt}".rstrip(), err=True)
            ctx.exit(EXIT_INTERRUPTED)


def note(text: str) -> None:
    """Tell the user something that is no part of a command's output."""
    from modeatlas.solver.errors import printable

    click.echo(f"note: {printable(text)}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="modeatlas", prog_name="modeatlas")
def main() -> None:
    """Find every mode of a slab waveguide, an optical fiber or a sphere.

    Exit status: 0 if every point is complete, 1 if some point is not, 2 for bad input.
    """
