"""Groups of options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

Command = Callable[..., None]


def option_group(name: str, template: Command) -> Callable[[Command], Command]:
    """A decorator that gives a command every option in the signature of `template`.

    The command receives those that the user gave, as one dict in its argument `name`.
    """
    shared = inspect.signature(template).parameters

    def decorate(command: Command) -> Command:
        own = [p for p in inspect.signature(command).parameters.values() if p.name != name]

        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            values = {key: arguments.pop(key) for key in shared}
            given = {key: value for key, value in values.items() if value not in (None, [])}
            command(**arguments, **{name: given})

        parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared.values())]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in parameters}
        return run

    return decorate


def annotated_group(name: str, options: dict[str, Any]) -> Callable[[Command], Command]:
    """`option_group` for options without defaults, each given as its annotation."""

    def template() -> None:
        """Carries the options as its signature."""

    template.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [
            inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for key, kind in options.items()
        ]
    )
    return option_group(name, template)


def optional_group(
    name: str, panel: str, **options: tuple[Any, str]
) -> Callable[[Command], Command]:
    """`annotated_group` for options that are each given as a type and a help text."""
    annotations = {
        key: Annotated[kind | None, typer.Option(help=text, rich_help_panel=panel)]
        for key, (kind, text) in options.items()
    }
    return annotated_group(name, annotations)
