"""Preparing a `storage` study, and writing what it finds."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from hpcstoch.analyses.analysis import Generated, HeldSteps, unbroken_stretches
from hpcstoch.analyses.storage.definition import RELIABILITIES, Lives, Storage, design_curves, ordered_limits
from hpcstoch.analyses.storage.options import STORAGE_OPTIONS
from hpcstoch.analyses.supply import SUMS, summed, supply_measures
from hpcstoch.core.arrays import Floats
from hpcstoch.core.flow_record import FLOW
from hpcstoch.core.option import Settings
from hpcstoch.core.spelling import setting
from hpcstoch.core.timeline import STEP_NAMES, hm3_a_unit
from hpcstoch.core.wording import aligned, amount
from hpcstoch.engine.checkpoint import check_memory
from hpcstoch.engine.ensemble import Ensemble, ensemble_lines, load_ensemble, purpose_of
from hpcstoch.engine.fitting import Fitted
from hpcstoch.engine.inputs import Input
from hpcstoch.engine.intervals import sampling_intervals
from hpcstoch.engine.run import Plan, Run, plain_lists
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.studies.storage import wording

_ENOUGH_LIVES, _LIVES_A_REFIT = 500, 200
_NOTABLE = 1.01


def define_storage(source: Input, options: Settings, run: Run) -> tuple[Ensemble, Storage, dict[str, Any]]:
    """The last is the settings."""
    own = Settings(STORAGE_OPTIONS, options)
    ensemble = load_ensemble(source, options, run).in_steps(own["timestep"], options)
    storage = Storage.define(ensemble.reference(), own, run.findings, ensemble.units)
    # Each sequence's figures are held, with the copies that joining and sorting them make.
    check_memory(
        32
        * ensemble.sequences
        * (storage.yields.size + storage.capacities.size * (1 + SUMS * storage.yields.shape[1])),
        ensemble.sequences,
    )
    if own["at"] == "total":
        ensemble.warn_of_nesting()
    settings = {name: own[name] for name in ("timestep", "at", "demand_pattern")} | {
        "places": [ensemble.record.sites[k] for k in storage.at] or ["total"],
        "mean_flows": storage.means.tolist(),
        "yields": storage.yields.tolist(),
        "capacity": storage.capacities.tolist(),
        "reliabilities": RELIABILITIES.tolist(),
        "storage_units": f"{ensemble.units or FLOW} times {STEP_NAMES[storage.timestep]}s",
        "hm3_a_unit": hm3_a_unit(storage.timestep) if ensemble.units else None,
    }
    return ensemble, storage, settings


def prepare(source: Input, options: Settings, run: Run) -> Plan:
    ensemble, storage, settings = define_storage(source, options, run)
    ensemble, settings["refits"] = ensemble.in_climate(options), options["refits"]
    if ensemble.sequences < _ENOUGH_LIVES:
        run.findings.warn(
            f"with under {_ENOUGH_LIVES} sequences, the storage for a high reliability rests on a few of them; raise "
            + setting("sequences")
        )

    def write(fitted: dict[str, Fitted], writer: ResultWriter) -> None:
        tables = _Tables(ensemble, storage, settings, writer)
        run.summary["record"] = tables.of_record()
        run.summary["frameworks"] = {name: tables.of_framework(name, one) for name, one in fitted.items()}

    values = 5 * ensemble.sequences * (storage.yields.size + storage.capacities.size) * len(ensemble.frameworks)
    return ensemble.plan(settings, write, values, None, purpose_of(settings, "storage"), options["refits"])


def _curves_of(storage: Storage, sequences: Generated) -> list[Floats]:
    return list(design_curves(storage.reduce(sequences)))


@dataclass(frozen=True)
class _Tables:
    ensemble: Ensemble
    storage: Storage
    settings: dict[str, Any]
    writer: ResultWriter

    def of_record(self) -> dict[str, Any] | None:
        """Each unbroken stretch starts full, and the worst of them counts. For a site, those are its own stretches."""
        record, observed, storage, found = self.ensemble.record, self.ensemble.observed, self.storage, []
        for k, site in enumerate(storage.at or [None]):
            columns = slice(None) if site is None else [site]
            own = replace(
                storage, at=() if site is None else (0,), yields=storage.yields[[k]], capacities=storage.capacities[[k]]
            )
            if observed is not None:
                stretches: Any = HeldSteps(replace(observed, flows=observed.flows[:, columns]))
            else:
                stretches = (
                    unbroken_stretches(replace(record, flows=record.flows[:, columns]))[0] if len(record.flows) else ()
                )
            if not stretches or not stretches.numbers:
                return None
            if len(stretches.numbers) > 1:
                self.ensemble.run.findings.warn(
                    "the record has gaps, and the reservoir is full after each, so its own storage may be too low"
                )
            lives = own.reduce(stretches)
            found.append((lives.required.max(axis=0), lives.firm.min(axis=0), summed(lives.supply)))
            self._warn_of_a_last_deficit(k, *found[-1][:2], own.over_two_passes(stretches))
        required, firm, supply = map(np.concatenate, zip(*found, strict=True))
        self._write("record", "record", {"yield": storage.yields}, {"storage": required}, ("place", "yield"))
        self._write(
            "record", "record_firm_yield", {"capacity": storage.capacities}, {"firm_yield": firm}, ("place", "capacity")
        )
        return plain_lists({"storage": required, "firm_yield": firm, **self._write_supply("record", supply)})

    def _warn_of_a_last_deficit(self, place: int, required: Floats, firm: Floats, twice: Lives) -> None:
        """A yield over the mean is left out, since every further pass needs more, and it has its own warning."""
        settings, mean, said = self.settings, self.storage.means[place], []
        words = partial(wording.storage_words, settings=settings)
        for k, (once, again) in enumerate(zip(required[0], twice.required[0, 0], strict=True)):
            if again > _NOTABLE * once and self.storage.yields[place, k] < mean:
                said.append(f"{wording.yield_words(settings, place, k)} needs {words(again)}, not {words(once)}")
        for size, once, again in zip(self.storage.capacities[place], firm[0], twice.firm[0, 0], strict=True):
            if once > _NOTABLE * again:
                said.append(f"{words(size)} has a firm yield of {amount(again)}, not {amount(once)}")
        if said:
            where = f" at {settings['places'][place]!r}" * (len(settings["places"]) > 1)
            self.ensemble.run.findings.warn(
                f"the record ends in deficit{where}, so its own figures are too hopeful; if its first years came "
                f"again after its last, {'; '.join(said)}"
            )

    def of_framework(self, name: str, fitted: Fitted) -> dict[str, Any]:
        ensemble, storage, parts = self.ensemble, self.storage, list[Lives]()
        if fitted.mean_change is not None:
            storage.warn_of_overdraft(ensemble.run.findings, " of the changed climate", fitted.mean_change)
        supply = np.zeros((*storage.capacities.shape, storage.yields.shape[1], SUMS))

        def take(lives: Lives) -> None:
            supply[:] = summed(np.concatenate([supply[None], lives.supply]))
            parts.append(lives._replace(supply=np.empty(0)))

        ensemble.analyse(name, fitted.generator, storage, take)
        lives, sequence = (
            Lives(*map(np.concatenate, zip(*parts, strict=True))),
            np.arange(ensemble.sequences)[:, None, None],
        )
        yields, sizes = {"yield": storage.yields}, {"capacity": storage.capacities}
        self._write(
            name,
            "required",
            {"sequence": sequence, **yields},
            {"storage": lives.required},
            ("sequence", "place", "yield"),
        )
        self._write(
            name,
            "firm_yields",
            {"sequence": sequence, **sizes},
            {"firm_yield": lives.firm},
            ("sequence", "place", "capacity"),
        )

        curves, measure = design_curves(lives), partial(_curves_of, replace(storage, life=ensemble.years))
        least_years, refits = _LIVES_A_REFIT * ensemble.years, self.settings["refits"]
        limits = sampling_intervals(
            ensemble, name, fitted, refits, measure, list(curves), storage.annual_only, least_years
        )
        ordered = ordered_limits(np.swapaxes(limits, 0, 1), storage.yields.shape[1])
        figures, summary = np.concatenate([curves[None], ordered]), {}
        for table, quantity, keys, own in zip(
            ("curves", "firm_yield_curves"),
            ("storage", "firm_yield"),
            (yields, sizes),
            np.split(figures, [storage.yields.shape[1]], axis=2),
            strict=True,
        ):
            ((key, values),) = keys.items()
            columns = dict(zip((quantity, "sampling_low", "sampling_high"), own, strict=True))
            self._write(
                name,
                table,
                {key: values[..., None], "reliability": RELIABILITIES},
                columns,
                ("place", key, "reliability"),
            )
            summary[quantity] = np.moveaxis(own, 0, -1)
        return plain_lists(summary | self._write_supply(name, supply))

    def _write_supply(self, name: str, sums: Floats) -> dict[str, Floats]:
        keys = {"capacity": self.storage.capacities[..., None], "yield": self.storage.yields[:, None]}
        self._write(name, "supply", keys, measures := supply_measures(sums), ("place", "capacity", "yield"))
        return measures

    def _write(
        self, name: str, table: str, keys: dict[str, Any], columns: dict[str, Floats], axes: tuple[str, ...]
    ) -> None:
        """Each column is a dataset too."""
        first, places = next(iter(columns)), self.settings["places"]
        if not columns[first].size:
            return
        units = {"storage": self.settings["storage_units"], "firm_yield": FLOW}.get(first, "1")
        for column, values in columns.items():
            self.writer.array(f"/storage/{name}/{table}/{column}", values, axes, units)
        if first == "storage" and (volume := self.settings["hm3_a_unit"]):
            columns = columns | {"storage_hm3": volume * columns[first]}
        place = np.arange(len(places)).reshape(-1, *[1] * (len(axes) - 1 - axes.index("place")))
        named = {"framework": Labels(0, [name]), "site": Labels(place, places)}
        self.writer.table(f"storage/{table}.parquet", {**keys, **columns, **named})


def summary_lines(summary: dict[str, Any], settings: dict[str, Any]) -> Iterator[str]:
    yield from ensemble_lines(summary, settings)
    yield f"answer     {wording.answer(summary, settings)}"
    for caption, rows in wording.tables(summary, settings):
        yield f"{caption}:"
        yield from aligned(rows)
