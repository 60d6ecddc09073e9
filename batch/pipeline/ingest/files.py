"""Takes files in: each one whole or not at all, and only once."""

import json
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from batch.config import Settings
from batch.domain.instruments import Instrument, Kind
from batch.errors import InputError
from batch.pipeline.ingest.fund_files import sort_out, take_fund_files
from batch.pipeline.ingest.intake import Intake
from batch.pipeline.ingest.known_files import NO_OPTIONS, KnownFiles, checksum, delivery_name
from batch.pipeline.ingest.reading import is_worth_sharing, read_in_turn
from batch.pipeline.record import Run
from batch.pipeline.securities import SecurityMaster, yield_names
from batch.pipeline.workers import Workers
from batch.prices.delivery import Delivery
from batch.prices.ledger import DeliveryTerms
from batch.progress import progress, watched
from batch.readers import ReadOptions, find_files, is_actions_file, read_actions, read_file
from batch.store import actions as actions_store
from batch.store import runs
from batch.store.deliveries import PastDelivery
from batch.store.withdrawals import instruments_of
from batch.text import one_line

# A transaction ends by deriving its instruments' whole histories, so it takes all that its memory allows.
_ROWS_PER_TRANSACTION = 2_000_000


@dataclass(frozen=True)
class Inputs:
    """The files that a command names, and how to read them."""

    paths: Sequence[Path] = ()
    actions: Sequence[Path] = ()
    options: ReadOptions = field(default_factory=ReadOptions)
    yields: bool = False
    again: bool = False  # read a file even if it is unchanged since it was last taken in
    force: bool = False  # take it as true, over what is stored

    def reading_options(self, settings: Settings, stored: Iterable[Instrument] = ()) -> ReadOptions:
        """With what the settings and the stored instruments say of each symbol."""
        stored = list(stored)
        yields = yield_names(settings) | {one.symbol for one in stored if one.kind is Kind.YIELD}
        calendars = {one.symbol: one.declared_calendar for one in stored}
        calendars |= {
            name: one.calendar for one in settings.instruments if one.calendar for name in one.names
        }
        return replace(
            self.options, is_yield=partial(_is_yield, self.yields, yields), calendar_of=calendars.get
        )

    def describe_options(self) -> str:
        given = {**vars(self.options), "is_yield": self.yields, "calendar_of": None}
        return json.dumps({name: value for name, value in given.items() if value}, sort_keys=True)

    def names(self, path: Path) -> bool:
        """Whether the command names this very file, and not only a folder that holds it."""
        return path in self.paths or path in self.actions


def _is_yield(all_are: bool, names: set[str], symbol: str) -> bool:
    return all_are or symbol in names


@dataclass(frozen=True)
class Files:
    found: list[Path]  # prices, or corporate actions if the header says so
    actions: Sequence[Path] = ()  # named as such
    of_funds: Sequence[tuple[str, Path]] = ()  # positions or NAV, each with its kind

    def sorted(self) -> tuple[list[Path], list[Path]]:
        """The files of prices, and those of actions."""
        actions = [path for path in self.found if is_actions_file(path)]
        return [path for path in self.found if path not in actions], [*self.actions, *actions]


def for_actions(options: ReadOptions) -> ReadOptions:
    """A sheet, a symbol or a column is named for the price files, not for these."""
    return ReadOptions(options.date_order, options.decimal, options.encoding)


def list_files(inputs: Inputs, settings: Settings) -> Files:
    """Raises InputError for a missing path."""
    actions = {path.resolve(): path for path in find_files([*settings.actions, *inputs.actions])}
    found, of_funds = sort_out(
        settings, (p for p in find_files(inputs.paths) if not (actions and p.resolve() in actions))
    )
    return Files(found, list(actions.values()), of_funds)


def require_one_readable(files: Files, options: ReadOptions) -> None:
    """If every file is bad, say so before the database is touched."""
    faults = []
    for path in files.found or files.actions:
        try:
            if path in files.actions or is_actions_file(path):
                read_actions(path, for_actions(options))
            else:
                read_file(path, options)
        except InputError as error:
            faults.append(one_line(str(error)))
        else:
            return
    if faults:
        raise InputError("\n".join(faults))


def ingest_files(run: Run, files: Files, inputs: Inputs, workers: Workers | None = None) -> None:
    take_fund_files(run, files.of_funds, again=inputs.again)
    with run.transaction():
        securities, known = SecurityMaster(run.connection, run.settings), KnownFiles(run.connection)
        options = inputs.reading_options(run.settings, securities.everything())
        is_new = partial(_is_new, run, securities, known, inputs, options)
        waiting = list(filter(is_new, watched("Looking for new files", files.found)))
        actions = list(filter(is_new, files.actions))
    described = inputs.describe_options()
    workers = workers if workers and is_worth_sharing(waiting) else Workers()
    with progress("Reading files", len(waiting) + len(actions)) as advance:
        contents, left, intake = read_in_turn(waiting, options, workers), len(waiting), None
        while left:
            with run.transaction() as counts:
                intake, first_rows = Intake(run, counts, intake), None
                for path, content in contents:
                    left -= 1
                    if content is None:
                        actions.append(path)
                        continue
                    _take_prices(run, intake, known, path, content, options, inputs)
                    advance()
                    # One day of a whole market opens every ledger, and the days after it add little.
                    first_rows = first_rows or intake.rows_in_memory
                    if intake.rows_in_memory - first_rows > _ROWS_PER_TRANSACTION:
                        break
                intake.flush(workers)
        for path in actions:
            with run.isolated(str(path)), run.transaction() as counts:
                file, lineage = (
                    replace(read_actions(path, for_actions(options)), name=delivery_name(path)),
                    known.lineage(path),
                )
                intake = Intake(run, counts)
                delivery_id = intake.add_actions(file, described, lineage)
                intake.flush()
                known.note_read(PastDelivery(delivery_id, run.id, file.name, file.sha256, described, lineage))
            advance()


def _take_prices(
    run: Run,
    intake: Intake,
    known: KnownFiles,
    path: Path,
    content: Delivery | Exception,
    options: ReadOptions,
    inputs: Inputs,
) -> None:
    checked, terms = None, DeliveryTerms(delivery_name(path), forced=inputs.force)
    with run.isolated(str(path)):
        if isinstance(content, Exception):
            raise content
        delivery = replace(content, name=terms.name)
        intake.check(delivery, terms, options.is_yield)
        checked = delivery
    if checked:
        described = inputs.describe_options()
        delivery_id = intake.add_prices(checked, terms, options.is_yield, described)
        known.note_read(PastDelivery(delivery_id, run.id, terms.name, checked.sha256, described, None))


def _is_new(
    run: Run, securities: SecurityMaster, known: KnownFiles, inputs: Inputs, options: ReadOptions, path: Path
) -> bool:
    """An old file left in a folder must not undo a later correction or its own withdrawal."""
    described, insisted = inputs.describe_options(), inputs.again or inputs.force
    earlier = [
        one
        for one in known.with_contents(checksum(path))
        if one.options.startswith("{")  # an import or a reply is another use of the same bytes
        and described in (one.options, NO_OPTIONS)
        and (known.was_named(path, one) or _says_the_same(run, securities, path, options, one))
    ]
    if not earlier:
        return True
    if standing := [one for one in earlier if not known.withdrawn_in(one)]:
        if insisted or known.has_gone_back(path, standing[0]):
            return True
        if inputs.names(path) and standing[0].name != delivery_name(path):
            run.attention.append(
                f"{path} was read in run {standing[0].run_id}, as {standing[0].name}. --again reads it again."
            )
        known.note_seen(path, standing[0])
        return False
    if inputs.names(path):
        if insisted or all(one.options != described for one in earlier):
            return True
        run.notice(
            str(path),
            f"{path} was withdrawn in run {known.withdrawn_in(earlier[0])}, and stays out. --again takes it "
            "in.",
        )
    return False


def _says_the_same(
    run: Run, securities: SecurityMaster, path: Path, options: ReadOptions, earlier: PastDelivery
) -> bool:
    """A renamed file can be another instrument's, since a symbol can come from a file's name."""
    try:
        if earlier.lineage:
            found = {securities.find(one.symbol) for one in read_actions(path, for_actions(options)).actions}
        else:
            found = {securities.match(quotes) for quotes in read_file(path, options).quotes}
    except InputError:
        return True  # it was read with options that this command lacks
    return len(found) > 1 or {one and one.id for one in found} == instruments_of(run.connection, earlier.id)


def note_unlisted_actions(run: Run, files: Files) -> None:
    """A file that has left the setting `actions` stays in force, which its owner may not expect."""
    with run.transaction():
        if not (in_force := actions_store.deliveries_in_force(run.connection)):
            return
        known = KnownFiles(run.connection)
        listed = {known.lineage(path) for path in (*files.actions, *files.found)}
        for one in map(known.by_id, in_force):
            configured = runs.run_config(run.connection, one.run_id).get("actions", ())
            if one.lineage not in listed and any(
                Path(one.name).is_relative_to(Path(path).resolve()) for path in configured
            ):
                run.notice(
                    "actions",
                    f"{one.name} is no longer in the setting actions, but its corporate actions stay in "
                    "force. To take "
                    f"them out: varwatch withdraw --file {shlex.quote(one.name)} --reason TEXT",
                )
