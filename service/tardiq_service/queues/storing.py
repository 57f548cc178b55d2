"""Puts a batch of readings into its queue, or into several, within one transaction."""

import dataclasses
import hashlib

import polars as pl
import sqlalchemy as sa

from tardiq_service.problems import Problem
from tardiq_service.queues import layers
from tardiq_service.queues.clocks import CLOCK_WORDS, on_clock
from tardiq_service.queues.overlap import overlay
from tardiq_service.queues.packing import dated, pack
from tardiq_service.queues.records import create_queue, lock_queue, remembered_options, revise
from tardiq_service.queues.schemas import QueueSettings, Tally, Upload
from tardiq_service.reading.names import count_kind_of
from tardiq_service.reading.options import ReadingOptions
from tardiq_service.reading.readings import Readings
from tardiq_service.reading.report import Kind, Notice
from tardiq_service.storage.schemas import is_name
from tardiq_service.storage.store import Store
from tardiq_service.storage.tables import Row, new_id, now, uploads

MOST_PARTS = 1000
_NOTHING_DONE = {"duplicate": True, "added": 0, "replaced": 0}


class Storing:
    """The queues given to it must be locked. `warnings` gathers what the sender should know."""

    def __init__(self, store: Store, connection: sa.Connection, filename: str | None) -> None:
        self._store = store
        self._connection = connection
        self._filename = filename
        self.warnings: list[Notice] = []

    def into(self, queue: Row, sent: Readings, part_of: str | None = None) -> Upload:
        kind, clock = sent.kind, queue.clock or sent.clock
        settings = QueueSettings.model_validate(queue.settings)
        remembered = remembered_options(self._connection, queue)
        if queue.readings:
            _require_alike(queue, settings, remembered, sent)
        frame = dated(on_clock(sent, clock, settings))
        own = pack(frame, kind)
        result = overlay(layers.stored_on(self._connection, queue, own, kind), frame, kind)
        digest = _digest(f"{kind} {clock}", own)
        if earlier := self._earlier(queue, digest):
            if result.replaced:
                self._warn(queue, "corrected_since", _CORRECTED_SINCE.format(result.replaced))
            return earlier.model_copy(update={**_NOTHING_DONE, "unchanged": frame.height})

        total = queue.readings + result.added
        self._store.settings.require("max_rows", total, f"readings in queue {queue.name!r}")
        if clock != sent.clock:
            words = CLOCK_WORDS[sent.clock], CLOCK_WORDS[clock]
            self._warn(queue, "clock_converted", _CONVERTED.format(*words))
        if result.interleaved:
            self._warn(queue, "earlier_readings_kept", _KEPT.format(result.interleaved))
        upload = Upload(
            id=new_id(),
            queue=queue.name,
            added=result.added,
            replaced=result.replaced,
            unchanged=result.unchanged,
            first_date=min(own),
            last_date=max(own),
            created_at=now(),
            filename=self._filename,
            part_of=part_of,
        )
        layers.keep_layer(self._connection, queue, self._record(queue, upload, digest, sent), own)
        if result.added or result.replaced or sent.detected != remembered:
            ends = layers.put_in_force(self._connection, queue, own, result.merged, kind)
            facts = {"kind": kind, "clock": clock, "readings": total, **ends}
            revise(self._store, self._connection, queue, **facts)
        return upload

    def split(self, parent: Row, sent: Readings) -> Upload:
        """Each group goes to a queue of its own, made with the parent's settings if new."""
        if parent.readings:  # What is learnt from this file will apply to those too.
            remembered = remembered_options(self._connection, parent)
            _require_alike(parent, QueueSettings.model_validate(parent.settings), remembered, sent)
        upload_id = new_id()
        parts = []
        # Locks are taken in the order of the names everywhere, so two uploads can't deadlock.
        for name, frame in sorted(_groups(parent.name, sent.frame).items()):
            queue = lock_queue(self._connection, name)
            queue = queue or create_queue(self._connection, name, parent.settings)
            part = self.into(queue, dataclasses.replace(sent, frame=frame), part_of=upload_id)
            parts.append(Tally.model_validate(part.model_dump()))
        digest = hashlib.sha256(" ".join(part.id for part in parts).encode()).hexdigest()
        earlier = self._earlier(parent, digest)
        upload = Upload(
            id=earlier.id if earlier else upload_id,
            queue=parent.name,
            added=sum(part.added for part in parts),
            replaced=sum(part.replaced for part in parts),
            unchanged=sum(part.unchanged for part in parts),
            first_date=min(part.first_date for part in parts),
            last_date=max(part.last_date for part in parts),
            duplicate=earlier is not None,
            created_at=earlier.created_at if earlier else now(),
            filename=self._filename,
            parts=parts,
        )
        if earlier is None:
            self._record(parent, upload, digest, sent)
            revise(self._store, self._connection, parent)
        return upload

    def _earlier(self, queue: Row, digest: str) -> Upload | None:
        same = (uploads.c.queue == queue.number) & (uploads.c.digest == digest)
        description = self._connection.scalar(sa.select(uploads.c.description).where(same))
        return Upload.model_validate(description) if description else None

    def _record(self, queue: Row, upload: Upload, digest: str, sent: Readings) -> int:
        insert = uploads.insert().values(
            queue=queue.number,
            id=upload.id,
            part_of=upload.part_of,
            digest=digest,
            detected=sent.detected.model_dump(mode="json", exclude_defaults=True),
            description=upload.model_dump(mode="json"),
        )
        return int(self._connection.execute(insert.returning(uploads.c.number)).scalar_one())

    def _warn(self, queue: Row, code: str, message: str) -> None:
        self.warnings.append(Notice(code=code, message=f"Queue {queue.name!r}: {message}"))


_APART = "Use a queue for each kind."
_CORRECTED_SINCE = (
    "these readings were uploaded before, and a later upload has corrected {:,} of them. "
    "The correction stands unless you undo it."
)
_CONVERTED = "times {} were converted, by the present settings, to times {} like the rest."
_KEPT = (
    "{:,} stored readings lie among these but are not in this upload, and were kept. "
    "If this upload is to stand alone, undo the earlier one."
)


def _require_alike(
    queue: Row, settings: QueueSettings, remembered: ReadingOptions, sent: Readings
) -> None:
    """Refuse readings that measure something other than the stored ones do."""

    def meaning(kind: Kind, options: ReadingOptions) -> str:
        if kind != "counts" or settings.count_kind is not None:
            return kind
        is_waiting = count_kind_of(options.count_column or "") == "waiting"
        return "counts of those waiting" if is_waiting else "counts of all in the system"

    held, new = meaning(queue.kind, remembered), meaning(sent.kind, sent.detected)
    advice = "If they are the same, set count_kind." if queue.kind == sent.kind else _APART
    has_units = queue.clock == sent.clock == "elapsed" and remembered.time_unit
    if held == new and has_units and settings.time_unit is None:
        held, new = (f"times in {options.time_unit}" for options in (remembered, sent.detected))
        advice = "Set the queue's time_unit."
    if held != new:
        detail = f"Queue {queue.name!r} holds {held}, and this upload has {new}. {advice}"
        raise Problem(409, "kind_mismatch", detail)


def _digest(form: str, packed: layers.Packed) -> str:
    digest = hashlib.sha256(form.encode())
    for day, readings in packed.items():
        digest.update(f"{day} {len(readings)} ".encode() + readings)
    return digest.hexdigest()


def _groups(parent: str, frame: pl.DataFrame) -> dict[str, pl.DataFrame]:
    def bad_column(fault: str) -> Problem:
        return Problem.at("split_by", "invalid_request", f"The split_by column {fault}.")

    if frame["group"].n_unique() > MOST_PARTS:
        raise bad_column(f"has more than {MOST_PARTS:,} different values")
    groups: dict[str, pl.DataFrame] = {}
    for (value,), rows in frame.partition_by("group", as_dict=True).items():
        if not value:
            raise bad_column(f"is empty in row {rows['row'][0]}. Fill it in, or use filter")
        name = f"{parent}-{' '.join(str(value).split()).replace('/', '-')}"
        if not is_name(name) or name in groups:
            raise bad_column(
                f"has the value {str(value)[:80]!r}, which makes no queue name of its own"
            )
        groups[name] = rows
    return groups
