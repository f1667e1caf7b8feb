"""A question's answers in every climate of a grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcstoch.analyses.doubling import doubling, merging
from hpcstoch.engine.climates import Grid, calibrated_once, climates_of
from hpcstoch.engine.driver import Driver
from hpcstoch.engine.question import Columns, Question, Response
from hpcstoch.engine.run import plain, plain_lists
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.generators.climate_change import Climate
from hpcstoch.generators.source import Source


@dataclass(frozen=True)
class Surfaces:
    question: Question
    response: Response
    grid: Grid
    named: dict[str, Climate]
    writer: ResultWriter

    @property
    def climates(self) -> list[Climate]:
        """The grid's, and then the named ones."""
        return [*climates_of(self.grid), *self.named.values()]

    @property
    def means(self) -> list[float]:
        """A summary is of these alone, whether or not the grid has that line."""
        return sorted({1.0, *self.grid["scale_mean"]})

    def write(self, name: str, source: Source, predictive: Source | None) -> dict[str, Any]:
        """Write a framework's surface with the `predictive` risks of the same rows, and give its summary."""
        question, ensemble, unchanged = self.question, self.question.ensemble, list[Any]()
        found = self._respond(question.driver, name, source, unchanged)
        columns = {key: np.array([found[climate][key] for climate in self.climates]) for key in found[Climate()]}
        keys_beside = [key for key in ("risk", "service_yield") if key in columns and ensemble.predictive is not False]
        last = {f"predictive_{key}": columns[key] * (ensemble.predictive or np.nan) for key in keys_beside}
        if predictive:
            beside = self._respond(question.driver.again(), f"{name} predictive", predictive, unchanged)
            last = {f"predictive_{key}": np.array([beside[one][key] for one in self.climates]) for key in keys_beside}
            question.run.summary["predictive"] = {"framework": name} | self._summary(beside)
        points = len(self.climates) - len(self.named)
        for key, values in (columns | last).items():
            shaped, units = (
                values[:points].reshape(*map(len, self.grid.values()), -1),
                self.response.units.get(key, "1"),
            )
            self.writer.array(f"/stress/{name}/{key}", shaped, [*self.grid, "row"], units)
            if self.named:
                self.writer.array(f"/stress/{name}/named/{key}", values[points:], ["climate", "row"], units)
        keys = {"framework": Labels(0, [name]), "site": Labels(columns.pop("place"), question.places)}
        factors = np.array([(np.nan if one.by_site else one.mean[0], one.cv, one.dry_spells) for one in self.climates])
        names = [*(one.name for one in self.climates[:points]), *self.named]
        named = {"climate": Labels(np.arange(len(names))[:, None], names)} if self.named else {}
        by_axis = dict(zip(self.grid, factors.T[..., None], strict=True))
        self.writer.table("stress/surface.parquet", {**by_axis, **columns, **keys, **last, **named})
        if "return_period_years" in columns and (columns["risk"] == 0.0).any():
            question.warn(
                f"{name}: in some climates no drought in {ensemble.sequences * ensemble.years:,} years was so severe, "
                "so their return period is given as NaN"
            )
        return self._summary(found)

    def _summary(self, found: dict[Climate, Columns]) -> dict[str, Any]:
        risks = np.array([found[Climate((mean,))]["risk"] for mean in self.means]).T
        yields = np.array(
            [own["service_yield"][0] for mean in self.means if "service_yield" in (own := found[Climate((mean,))])]
        )
        named = {name: plain_lists(found[climate]) for name, climate in self.named.items()}
        return ({"named": named} if named else {}) | {
            "unchanged": plain_lists(found[Climate()]),
            **(
                {"service_yields": plain_lists({"by_mean": yields})["by_mean"], "means": self.means}
                if len(yields)
                else {}
            ),
            "driest": [plain(own[0]) for own in risks],
            "doubles_at": [plain(doubling(self.means, own)) for own in risks],
            "merges_at": [plain(merging(self.means, own)) for own in risks],
            "withheld": sum(bool(np.isnan(found[climate]["risk"]).any()) for climate in self.climates),
        }

    def _respond(self, driver: Driver, name: str, source: Source, unchanged: list[Any]) -> dict[Climate, Columns]:
        """Give each climate's rows. The first source fills `unchanged` with its blocks of that climate."""
        question, response, ensemble, is_first = self.question, self.response, driver.ensemble, not unchanged
        climates = list(dict.fromkeys([Climate(), *self.climates, *(Climate((mean,)) for mean in self.means)]))
        changes = calibrated_once(
            driver.run, name, source, climates, (ensemble.seed, ensemble.sequences, ensemble.years)
        )
        if is_first:
            question.check_climates(changes)
        sources = [change.climate.applied(source, change.stretch) for change in changes]
        rows, blocks = list[tuple[Columns, Any]](), unchanged if is_first else []

        def take(number: int, outcome: Any) -> None:
            nonlocal blocks
            if number > len(rows):
                rows.append(response.rows(name, blocks, unchanged))
                blocks = []
            blocks.append(outcome)

        driver.cross(name, response.model, sources, len(question.places), take)
        take(len(sources), None)
        for (columns, kept), change, changed in zip(rows, changes, sources, strict=True):
            achieved = zip(("achieved_mean", "achieved_cv"), change.achieved[:, -1], strict=True)
            columns |= {key: np.full(len(columns["risk"]), value) for key, value in achieved}
            columns |= response.searched(driver, name, changed)
            if question.settings["refits"] and is_first:
                columns |= zip(("sampling_low", "sampling_high"), response.limits(name, changed, kept), strict=True)
        response.withhold(found := {climate: columns for climate, (columns, _) in zip(climates, rows, strict=True)})
        return found
