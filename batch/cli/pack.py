"""The analyst's side of the supervisory pack."""

from typing import Annotated

from typer import Argument, Option

from batch.cli import options as o
from batch.cli.output import print_json, print_table


def comment(
    symbol: Annotated[str, Argument(metavar="SYMBOL", help="A portfolio, imported series or instrument.")],
    date: Annotated[str, Argument(metavar="DATE", help="The day of the overshooting, as YYYY-MM-DD.")],
    cause: Annotated[
        str | None,
        Option(help="One of supervisory.causes, such as market-move or data. Default: the day's last cause."),
    ] = None,
    text: Annotated[str | None, Option(help="The explanation.")] = None,
    author: Annotated[str | None, Option(help="Who explains. Default: your login name.")] = None,
    db: o.Db = None,
    config: o.Config = None,
    as_json: o.Json = False,
) -> None:
    """Explain an overshooting for the supervisory pack.

    Earlier comments on the day are kept. With neither --cause nor --text, this lists them.
    """
    from batch.pipeline.pack.comments import comment_on
    from batch.pipeline.report.last_run import as_last_run

    history = comment_on(as_last_run(o.settings_from(config, db)), symbol, date, cause, text, author)
    if as_json:
        print_json([vars(entry) for entry in history])
    elif history:
        rows = [(f"{c.entered_at:%Y-%m-%d %H:%M}", c.author, c.cause or "", c.text) for c in history]
        print_table(("entered (UTC)", "author", "cause", "text"), rows, text_columns=4)
    else:
        print("There is no comment on that day. Add one with --cause and --text.")
