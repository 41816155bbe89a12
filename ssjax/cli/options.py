"""Options that several commands share."""

from typing import Annotated

from typer import Option

Text = str | None
Texts = list[str] | None

Shared = Annotated[Texts, Option(help="A parameter that both sides share. Repeatable.")]
Fixed = Annotated[
    Texts, Option(help="A known parameter, as shape=2 or stress.shape=2. Repeatable.")
]
System = Annotated[Text, Option(help="parallel:3, series:3 or 2-out-of-3.")]
Seed = Annotated[int, Option(help="The seed of all random draws.")]
Json = Annotated[bool, Option("--json", help="Print JSON and nothing else.")]
Known = Annotated[str, Option(help='A distribution, such as "normal(mu=20, sigma=6)".')]
