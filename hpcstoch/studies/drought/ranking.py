"""Finding, ranking and writing one framework's droughts, on every rank. Rank 0 sees only counts.

The events' datasets need their length before they can be laid out, and the curve's severities need every event. So the
ranks first spool the events that they find, and then pass over the spool.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from hpcstoch.analyses.droughts.definition import Droughts
from hpcstoch.analyses.droughts.events import Events
from hpcstoch.analyses.droughts.frequency import Histogram, Tally, bin_counts, in_bins, tally_of
from hpcstoch.analyses.supply import SUMS, summed
from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.blocks import Span
from hpcstoch.engine.bulk import all_can_reach, write_blocks
from hpcstoch.engine.driver import Driver
from hpcstoch.formats.parquet import Columns
from hpcstoch.formats.results.blocks import Content, Receipt
from hpcstoch.formats.results.spool import Spooled
from hpcstoch.formats.results.streams import DatasetSpec
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.generators.source import Source

_SPOOLED = np.dtype(list(zip(Events._fields, ("i4", "i4", "i4", "f8", "u1"), strict=True)))
_VALUES_AN_EVENT, _LEAST_EVENTS = 8, 2**14


@dataclass(frozen=True)
class EventSpool:
    driver: Driver
    writer: ResultWriter
    places: list[Spooled]
    alone: bool  # Whether some rank cannot read it, so that rank 0 must.
    set_to_zero: int
    outside: int  # The steps that have a deficit, and are in no event.
    supply: Floats  # The `supply_sums` of a system's energy.

    @classmethod
    def fill(cls, driver: Driver, writer: ResultWriter, name: str, source: Source, droughts: Droughts) -> "EventSpool":
        layout, supply, rows = writer.shared.with_spool(), np.zeros(SUMS), list[tuple[int, ...]]()

        def note(receipt: Receipt) -> None:
            rows.extend(
                (extent.offset, *extra[1:]) for extent, extra in zip(receipt.extents, receipt.extras, strict=True)
            )
            supply[:] = summed(np.vstack([supply, *(extra[0] for extra in receipt.extras)]))

        find = partial(_found, droughts, source, driver.ensemble.seed, driver.ensemble.years)
        write_blocks(
            driver.run, writer, name, layout, [], find, driver.span_of(droughts, source, len(droughts.thresholds)), note
        )
        starts, zeros, outside, *counts = np.array(rows).T
        driver.warn_of_zeros(name, int(zeros.sum()))
        offsets, path = (
            starts + _SPOOLED.itemsize * (np.cumsum(counts, axis=0) - counts),
            layout.folder / str(layout.spool),
        )
        places = [
            Spooled(path, _SPOOLED, own, np.append(0, sizes.cumsum()))
            for own, sizes in zip(offsets, counts, strict=True)
        ]
        return cls(
            driver, writer, places, not all_can_reach(driver.run, layout), int(zeros.sum()), int(outside.sum()), supply
        )

    def curve_severities(self, place: int) -> Floats:
        """One pass counts the events in narrow bins, and a second sorts only the bins that hold the wanted ranks."""
        runner, spooled, histogram, kept = self.driver.run.runner, self.places[place], Histogram(), [np.empty(0)]
        span = self._span(place)
        runner.stream("ranking", partial(_of_severities, spooled, bin_counts), span, histogram.add, alone=self.alone)
        bins, ranks = histogram.curve_bins(self.driver.ensemble.sequences * self.driver.ensemble.years)
        runner.stream(
            "ranking", partial(_of_severities, spooled, partial(in_bins, bins)), span, kept.append, alone=self.alone
        )
        return np.unique(np.sort(np.concatenate(kept))[ranks])

    def write(
        self, place: int, group: str, units: str, keys: tuple[Columns, Columns], severities: Floats, longest: Ints
    ) -> Tally:
        """Write the datasets under `group`, and the table's rows between its first and last `keys`."""
        rows, tallies = {"event": int(self.places[place].edges[-1])}, list[Tally]()
        specs = [
            DatasetSpec(f"{group}/{field}", rows, units)
            if field == "severity"
            else DatasetSpec(f"{group}/{field}", rows, "1", dtype=np.dtype(np.int64))
            for field in Events._fields
        ]
        layout, digests = self.writer.lay_out(specs, ["drought/events.parquet"])

        def note(receipt: Receipt) -> None:
            for tally in receipt.extras:
                tallies.append(tallies.pop().merged(tally) if tallies else tally)

        content = partial(_content, self.places[place], keys, severities, longest)
        write_blocks(
            self.driver.run, self.writer, "events", layout, digests, content, self._span(place), note, self.alone
        )
        return tallies[0]

    def _span(self, place: int) -> Span:
        """Give a place's events, or one that is not there, so that the table has its columns."""
        span = self.driver.run.runner.blocks(max(int(self.places[place].edges[-1]), 1), _VALUES_AN_EVENT)
        return replace(span, size=min(max(span.size, _LEAST_EVENTS), span.most))


def _found(droughts: Droughts, source: Source, seed: int, years: int, block: range) -> Content:
    places, zeros = droughts.on(source, seed, years, block)
    spooled = [np.rec.fromarrays(place.events, _SPOOLED) for place in places]
    outside = sum(place.outside for place in places)
    return Content(spooled=spooled, extra=(places[0].supply, zeros, outside, *map(len, spooled)))


def _of_severities(spooled: Spooled, function: Callable[[Floats], Any], block: range) -> Any:
    return function(np.ascontiguousarray(spooled.read(block)["severity"]))


def _content(
    spooled: Spooled, keys: tuple[Columns, Columns], severities: Floats, longest: Ints, block: range
) -> Content:
    read = spooled.read(block)
    events = Events._make(read[name].astype(np.float64 if name == "severity" else np.int64) for name in Events._fields)
    derived = {"magnitude": events.severity / events.duration, "censored": events.censored.astype(bool)}
    table = {**keys[0], **(events._asdict() | derived), **keys[1]}
    return Content(block.start, events, [table], extra=tally_of(events, severities, longest))
