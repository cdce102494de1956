"""A study's upkeep: `python -m finecast_replications golden` and `... scoreboard`."""

import json
from pathlib import Path

import click

from finecast.errors import FinecastError

from .cli import data_option, jobs_option


@click.group()
def main() -> None:
    """Regenerate what the project records of its own results."""


@main.command()
@click.argument("studies", nargs=-1, metavar="[STUDY]...")
@click.option("--part", "parts", multiple=True, help="Only this part; may be repeated.")
@click.option("--check", is_flag=True, help="Write nothing, and exit with 1 if any has moved.")
@data_option
@jobs_option
def golden(
    studies: tuple[str, ...], parts: tuple[str, ...], check: bool, data: Path | None, jobs: int
) -> None:
    """Rerun studies at both sizes and on their stand-ins, and rewrite their golden.json.

    A STUDY is a name or a folder. Give the reason for any change in the commit.
    """
    from .harness._regenerate import regenerate
    from .harness._study import load_study, study_names

    moved = 0
    try:
        for name in studies or study_names():
            changes = regenerate(
                load_study(name), parts=parts, data=data, jobs=jobs, write=not check
            )
            moved += len(changes)
            click.echo(f"{name}: {len(changes)} golden numbers changed")
            for line in changes[:20]:
                click.echo(f"  {line}")
    except FinecastError as error:
        raise click.ClickException(str(error)) from None
    if check and moved:
        raise SystemExit(1)


@main.command()
@click.argument("results", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.argument("pages", nargs=-1, type=click.Path(exists=True, dir_okay=False, path_type=Path))
def scoreboard(results: Path, pages: tuple[Path, ...]) -> None:
    """Print the scoreboard of a results.json as Markdown, or put it into PAGES.

    In a page it replaces what lies between <!-- scoreboard --> and <!-- /scoreboard -->. Each
    study's sentence and failing claims go between <!-- headlines --> and <!-- /headlines -->.
    """
    from .harness._scoreboard import headlines, markdown

    try:
        record = json.loads(results.read_text(encoding="utf-8"))
        blocks = {"headlines": headlines(record), "scoreboard": markdown(record)}
    except (ValueError, KeyError, TypeError):
        raise click.ClickException(f"{results} is not a results.json of finecast.") from None
    if not pages:
        click.echo(blocks["scoreboard"], nl=False)
    for page in pages:
        text, filled = page.read_text(encoding="utf-8"), False
        for name, block in blocks.items():
            start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
            before, _, rest = text.partition(start)
            _, found, after = rest.partition(end)
            if found:
                text, filled = f"{before}{start}\n\n{block}\n{end}{after}", True
        if not filled:
            raise click.ClickException(f"{page} has no {start} followed by {end}.")
        page.write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
