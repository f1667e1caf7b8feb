"""A question's answers in every climate of a grid."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from hpcstoch.analyses.doubling import doubling, merging
from hpcstoch.core.arrays import Floats
from hpcstoch.engine.climates import calibrated
from hpcstoch.engine.driver import Driver
from hpcstoch.engine.question import Columns, Question, Response
from hpcstoch.engine.run import plain, plain_lists
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.generators.climate_change import Climate
from hpcstoch.generators.source import Source

Grid = dict[str, list[float]]  # The factors on each axis, by its option's name.


@dataclass(frozen=True)
class Surfaces:
    question: Question
    response: Response
    grid: Grid
    writer: ResultWriter

    @property
    def points(self) -> Floats:
        return np.array(list(product(*self.grid.values())), np.float64)

    @property
    def climates(self) -> list[Climate]:
        return [Climate((mean,), *rest) for mean, *rest in self.points.tolist()]

    @property
    def means(self) -> list[float]:
        """A summary is of these alone, whether or not the grid has that line."""
        return sorted({1.0, *self.grid["scale_mean"]})

    def write(self, name: str, source: Source, predictive: Source | None) -> dict[str, Any]:
        """Write a framework's surface with the `predictive` risks of the same rows, and give its summary."""
        question, ensemble, unchanged = self.question, self.question.ensemble, list[Any]()
        found = self._respond(question.driver, name, source, unchanged)
        columns = {key: np.array([found[climate][key] for climate in self.climates]) for key in found[Climate()]}
        last = (
            {}
            if ensemble.predictive is False
            else {"predictive_risk": columns["risk"] * (ensemble.predictive or np.nan)}
        )
        if predictive:
            beside = self._respond(question.driver.again(), f"{name} predictive", predictive, unchanged)
            last["predictive_risk"] = np.array([beside[climate]["risk"] for climate in self.climates])
            question.run.summary["predictive"] = {"framework": name} | self._summary(beside)
        for key, values in (columns | last).items():
            shaped = values.reshape(*map(len, self.grid.values()), -1)
            self.writer.array(f"/stress/{name}/{key}", shaped, [*self.grid, "row"], self.response.units.get(key, "1"))
        keys = {"framework": Labels(0, [name]), "site": Labels(columns.pop("place"), question.places)}
        factors = dict(zip(self.grid, self.points.T[..., None], strict=True))
        self.writer.table("stress/surface.parquet", {**factors, **columns, **keys, **last})
        if "return_period_years" in columns and (columns["risk"] == 0.0).any():
            question.warn(
                f"{name}: in some climates no drought in {ensemble.sequences * ensemble.years:,} years was so severe, "
                "so their return period is given as NaN"
            )
        return self._summary(found)

    def _summary(self, found: dict[Climate, Columns]) -> dict[str, Any]:
        risks = np.array([found[Climate((mean,))]["risk"] for mean in self.means]).T
        return {
            "unchanged": plain_lists(found[Climate()]),
            "doubles_at": [plain(doubling(self.means, own)) for own in risks],
            "merges_at": [plain(merging(self.means, own)) for own in risks],
            "withheld": sum(bool(np.isnan(found[climate]["risk"]).any()) for climate in self.climates),
        }

    def _respond(self, driver: Driver, name: str, source: Source, unchanged: list[Any]) -> dict[Climate, Columns]:
        """Give each climate's rows. The first source fills `unchanged` with its blocks of that climate."""
        question, response, ensemble, is_first = self.question, self.response, driver.ensemble, not unchanged
        climates = list(dict.fromkeys([Climate(), *self.climates, *(Climate((mean,)) for mean in self.means)]))
        plain_means = list(dict.fromkeys(one._replace(mean=(1.0,)) for one in climates))
        size = ensemble.seed, ensemble.sequences, ensemble.years
        each = dict(zip(plain_means, calibrated(driver.run, name, source, plain_means, size), strict=True))
        changes = [each[one._replace(mean=(1.0,))].with_mean(one.mean) for one in climates]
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
            if question.settings["refits"] and is_first:
                columns |= zip(("sampling_low", "sampling_high"), response.limits(name, changed, kept), strict=True)
        response.withhold(found := {climate: columns for climate, (columns, _) in zip(climates, rows, strict=True)})
        return found
