"""Preparing a `storage` study, and writing what it finds."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hpcstoch.analyses.storage.definition import RELIABILITIES, DesignLives, Storage, design_curves, ordered_limits
from hpcstoch.analyses.supply import SUMS, summed, supply_measures
from hpcstoch.analyses.traces import Generated, Stretches
from hpcstoch.core.arrays import Floats
from hpcstoch.core.errors import Findings, some
from hpcstoch.core.flow_record import FLOW
from hpcstoch.core.option import Settings
from hpcstoch.core.spelling import setting
from hpcstoch.core.timeline import STEP_NAMES, hm3_a_unit
from hpcstoch.core.wording import aligned, amount
from hpcstoch.engine.checkpoint import check_memory
from hpcstoch.engine.driver import Driver
from hpcstoch.engine.inputs import Input
from hpcstoch.engine.question import Question, Response
from hpcstoch.engine.run import Plan, Run, plain_lists
from hpcstoch.engine.sources import Sources
from hpcstoch.engine.wording import answer_lines, ensemble_lines
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.generators.climate_change import ClimateChange
from hpcstoch.generators.source import Source
from hpcstoch.studies.storage import wording
from hpcstoch.studies.storage.response import StorageResponse

_ENOUGH_LIVES, _LIVES_A_REFIT = 500, 200
_NOTABLE = 1.01
# Each quantity's key, its table of every life, and its table of curves.
_TABLES = {"storage": ("yield", "required", "curves"), "firm_yield": ("capacity", "firm_yields", "firm_yield_curves")}


def prepare(source: Input, options: Settings, run: Run) -> Plan:
    return StorageQuestion(source, options, run).own_plan(options)


def _curves_of(storage: Storage, traces: Generated) -> list[Floats]:
    return list(design_curves(storage.run(traces)))


def _summary_of(figures: dict[str, Floats], supply: dict[str, Floats]) -> dict[str, Any]:
    return plain_lists({quantity: np.moveaxis(own[:3], 0, -1) for quantity, own in figures.items()} | supply)


class StorageQuestion(Question):
    noun = "storage"

    def timestep(self, options: Settings) -> str:
        return options["timestep"] or "monthly"

    def define(self, options: Settings) -> dict[str, Any]:
        sequences, units = self.ensemble.sequences, self.ensemble.record.units
        storage = self.storage = Storage.define(self.ensemble.reference(), options, self.run.findings, units)
        self.places = [self.ensemble.record.sites[k] for k in storage.at] or ["total"]
        self.values = 5 * sequences * (storage.yields.size + storage.capacities.size)
        # Each sequence's figures are held, with the copies that joining and sorting them make.
        check_memory(
            8 * self.values + 16 * sequences * SUMS * storage.capacities.size * storage.yields.shape[1], sequences
        )
        if sequences < _ENOUGH_LIVES:
            self.warn(
                f"with under {_ENOUGH_LIVES} sequences, the storage for a high reliability rests on a few of them; "
                f"raise {setting('sequences')}"
            )
        self._warn_of_overdraft(storage.means, "")
        if self.ensemble.basin and self.ensemble.preparation.mean_of:
            means = Storage.define(self.ensemble.basin.record, options, Findings(silent=True), units).means
            self._warn_of_overdraft(means, " of the chosen years")
        return {
            "demand_pattern": options["demand_pattern"],
            "places": self.places,
            "mean_flows": storage.means.tolist(),
            "yields": storage.yields.tolist(),
            "capacity": storage.capacities.tolist(),
            "reliabilities": RELIABILITIES.tolist(),
            "storage_units": f"{units or FLOW} times {STEP_NAMES[storage.timestep]}s",
            "hm3_a_unit": hm3_a_unit(storage.timestep) if units else None,
        }

    def check_climates(self, changes: Sequence[ClimateChange]) -> None:
        factors = np.array([change.achieved[0, list(self.storage.at) or [-1]] for change in changes]) * (1.0 - 1e-9)
        if short := [own for own in factors if (self.storage.yields >= (own * self.storage.means)[:, None]).any()]:
            times = some(dict.fromkeys(f"{factor:.2g}" for factor in sorted(map(min, short), reverse=True)), 3)
            self._warn_of_overdraft(short[0] * self.storage.means, f" of the changed climate (× {times})")

    def _warn_of_overdraft(self, means: Floats, where: str) -> None:
        if (self.storage.yields >= means[:, None]).any():
            self.warn(
                f"a yield is not under the mean flow{where}, so the storage that it needs grows without limit with "
                f"{setting('years')}"
            )

    def answer(self, sources: Sources, predictive: Sources, writer: ResultWriter) -> None:
        self.run.summary["record"], beside = self._of_record(writer), {}
        for name, source in predictive.items():
            lives, supply = self._run(self.driver.again(), f"{name} predictive", source)
            beside[name] = design_curves(lives)
            figures = self._by_quantity(beside[name], np.full((2, *beside[name].shape), np.nan))
            self.run.summary["predictive"] = {"framework": name} | _summary_of(figures, supply_measures(supply))
        self.run.summary["frameworks"] = {
            name: self._of_source(name, one, beside.get(name), writer) for name, one in sources.items()
        }

    def response(self, writer: ResultWriter) -> Response:
        return StorageResponse(self.storage, self.settings["storage_units"], self.limits)

    def limits(self, name: str, source: Source, curves: Floats) -> Floats:
        """Give the sampling intervals [(low, high), ...] of some `design_curves`."""
        storage, years = self.storage, self.ensemble.years
        measure, refits = partial(_curves_of, replace(storage, life=years)), self.settings["refits"]
        limits = self.driver.intervals(
            name, source, refits, measure, list(curves), storage.annual_only, _LIVES_A_REFIT * years
        )
        return ordered_limits(np.swapaxes(limits, 0, 1), storage.yields.shape[1])

    def _of_record(self, writer: ResultWriter) -> dict[str, Any] | None:
        """Each unbroken stretch starts full, and the worst of them counts. For a site, those are its own stretches."""
        record, storage, found = self.ensemble.record, self.storage, []
        for k, site in enumerate(storage.at or [None]):
            if not self.ensemble.basin or not (stretches := Stretches(record, self.ensemble.observed, site)).numbers:
                return None
            if len(stretches.numbers) > 1:
                self.warn(
                    "the record has gaps, and the reservoir is full after each, so its own storage may be too low"
                )
            lives = storage.of_place(k).run(stretches)
            found.append((lives.required.max(axis=0), lives.firm.min(axis=0), summed(lives.supply)))
            self._warn_of_a_last_deficit(k, *found[-1][:2], storage.of_place(k).over_two_passes(stretches))
        required, firm, supply = map(np.concatenate, zip(*found, strict=True))
        self._write(writer, "record/record", {"yield": storage.yields}, {"storage": required})
        self._write(writer, "record/record_firm_yield", {"capacity": storage.capacities}, {"firm_yield": firm})
        return plain_lists({"storage": required, "firm_yield": firm, **self._write_supply(writer, "record", supply)})

    def _warn_of_a_last_deficit(self, place: int, required: Floats, firm: Floats, twice: DesignLives) -> None:
        """A yield over the mean is left out, since every further pass needs more, and it has its own warning."""
        words, said = partial(wording.storage_words, settings=self.settings), []
        for k, (once, again) in enumerate(zip(required[0], twice.required[0, 0], strict=True)):
            if again > _NOTABLE * once and self.storage.yields[place, k] < self.storage.means[place]:
                said.append(f"{wording.yield_words(self.settings, place, k)} needs {words(again)}, not {words(once)}")
        for size, once, again in zip(self.storage.capacities[place], firm[0], twice.firm[0, 0], strict=True):
            if once > _NOTABLE * again:
                said.append(f"{words(size)} has a firm yield of {amount(again)}, not {amount(once)}")
        if said:
            where = f" at {self.places[place]!r}" * (len(self.places) > 1)
            self.warn(
                f"the record ends in deficit{where}, so its own figures are too hopeful; if its first years came "
                f"again after its last, {'; '.join(said)}"
            )

    def _run(self, driver: Driver, name: str, source: Source) -> tuple[DesignLives, Floats]:
        """Give every life's figures but its supply, and the sums of that."""
        storage, parts = self.storage, list[DesignLives]()
        supply = np.zeros((*storage.capacities.shape, storage.yields.shape[1], SUMS))

        def take(_: int, lives: DesignLives) -> None:
            supply[:] = summed(np.concatenate([supply[None], lives.supply]))
            parts.append(lives._replace(supply=np.empty(0)))

        driver.cross(name, storage, [source], len(self.places), take)
        return DesignLives.joined(parts), supply

    def _by_quantity(self, curves: Floats, more: Floats) -> dict[str, Floats]:
        """Stack `design_curves` and more arrays like them, and part the storages from the firm yields."""
        parts = np.split(np.concatenate([curves[None], more]), [self.storage.yields.shape[1]], 2)
        return dict(zip(_TABLES, parts, strict=True))

    def _of_source(self, name: str, source: Source, predictive: Floats | None, writer: ResultWriter) -> dict[str, Any]:
        (lives, supply), sequence = self._run(self.driver, name, source), np.arange(self.ensemble.sequences)
        curves, names = design_curves(lives), ["sampling_low", "sampling_high"]
        more = self.limits(name, source, curves)
        if self.ensemble.predictive is not False:
            own = curves if self.ensemble.predictive else curves * np.nan if predictive is None else predictive
            more, names = np.concatenate([more, own[None]]), [*names, "predictive"]
        figures, amounts = self._by_quantity(curves, more), (self.storage.yields, self.storage.capacities)
        for (quantity, (key, *tables)), values, each in zip(_TABLES.items(), amounts, lives[:2], strict=True):
            keys = {"sequence": sequence[:, None, None], key: values}
            self._write(writer, f"{name}/{tables[0]}", keys, {quantity: each})
            columns = dict(zip((quantity, *names), figures[quantity], strict=True))
            self._write(writer, f"{name}/{tables[1]}", {key: values[..., None], "reliability": RELIABILITIES}, columns)
        return _summary_of(figures, self._write_supply(writer, name, supply))

    def _write_supply(self, writer: ResultWriter, name: str, sums: Floats) -> dict[str, Floats]:
        keys = {"capacity": self.storage.capacities[..., None], "yield": self.storage.yields[:, None]}
        self._write(writer, f"{name}/supply", keys, measures := supply_measures(sums))
        return measures

    def _write(self, writer: ResultWriter, group: str, keys: dict[str, Any], columns: dict[str, Floats]) -> None:
        """Write a framework's rows of a table, and each column as a dataset over the sequences, places and keys."""
        (name, table), first, axes = group.split("/"), next(iter(columns)), [key for key in keys if key != "sequence"]
        if not columns[first].size:
            return
        units = {"storage": self.settings["storage_units"], "firm_yield": FLOW}.get(first, "1")
        for column, values in columns.items():
            writer.array(f"/storage/{group}/{column}", values, [*keys.keys() & {"sequence"}, "place", *axes], units)
        last = {"predictive": columns.pop("predictive")} if "predictive" in columns else {}
        if first == "storage" and (volume := self.settings["hm3_a_unit"]):
            columns = columns | {"storage_hm3": volume * columns[first]}
            last |= {f"{column}_hm3": volume * values for column, values in last.items()}
        site = Labels(np.arange(len(self.places)).reshape(-1, *[1] * len(axes)), self.places)
        labels = {"framework": Labels(0, [name]), "site": site}
        writer.table(f"storage/{table}.parquet", {**keys, **columns, **labels, **last})


def summary_lines(summary: dict[str, Any], settings: dict[str, Any]) -> Iterator[str]:
    yield from ensemble_lines(summary, settings)
    yield from answer_lines(wording.answers(summary, settings))
    for caption, rows in wording.tables(summary, settings):
        yield f"{caption}:"
        yield from aligned(rows)
