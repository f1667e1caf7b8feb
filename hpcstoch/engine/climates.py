"""The changed climates that a study asks for: their generators, and the change that each achieves."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from hpcstoch.analyses.analysis import Generated
from hpcstoch.core.arrays import Floats
from hpcstoch.core.errors import Findings, InputError, some
from hpcstoch.core.option import Settings
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting
from hpcstoch.core.timeline import by_step
from hpcstoch.engine.run import Run, plain
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.generators.climate import ChangedClimate, Stretch
from hpcstoch.generators.finer import Finer, FittedToWeeks
from hpcstoch.generators.generator import Generator

_CHECKED_VALUES = 2**21
_CV_TOLERANCE, _YEARS_TO_JUDGE = 0.05, 2000


class Climate(NamedTuple):
    """What each is multiplied by. `mean` is one factor, or twelve from January."""

    mean: tuple[float, ...] = (1.0,)
    cv: float = 1.0
    dry_spells: float = 1.0

    @classmethod
    def of(cls, options: Settings) -> "Climate":
        mean = options["scale_mean"]
        if len(means := tuple(mean) if isinstance(mean, list) else (mean,)) not in (1, 12):
            raise InputError(
                f"{setting('scale_mean')} has {len(means)} factors; give one, or 12 from January. "
                "`stress` takes a list of climates"
            )
        return cls(
            means[:1] if len(set(means)) == 1 else means, options["scale_cv"], options.get("scale_dry_spells", 1.0)
        )

    @property
    def is_changed(self) -> bool:
        return self != Climate()

    @property
    def settings(self) -> dict[str, Any]:
        """Those that are not 1."""
        values = {
            "mean": self.mean[0] if len(self.mean) == 1 else list(self.mean),
            "cv": self.cv,
            "dry_spells": self.dry_spells,
        }
        return {f"scale_{name}": value for name, value in values.items() if value != 1.0}


@dataclass(frozen=True)
class Changer:
    """Changes one fitted generator. It is sent to every rank."""

    generator: Generator
    record: Record
    seed: int

    @property
    def _base(self) -> Generator:
        """What is changed. Months are changed before they are divided."""
        return self.generator.base if isinstance(self.generator, Finer) else self.generator

    def check(self, climate: Climate) -> None:
        """Refuse one that the generator cannot have."""
        if climate.dry_spells != 1.0:
            self._base.with_longer_dry_spells(climate.dry_spells)

    def changed(self, climate: Climate, stretch: Stretch | None = None) -> Generator:
        """`stretch` spares calibrating again, if it is that of a climate that differs only in its mean."""
        if not climate.is_changed:
            return self.generator
        self.check(climate)
        weeks = self.generator.weeks.record if isinstance(self.generator, FittedToWeeks) else None
        means = by_step(np.resize(climate.mean, 12), "weekly" if weeks else "monthly", self.record.year_start)
        own = ChangedClimate(self._base, means, climate.dry_spells, stretch)
        if stretch is None:
            own = own.with_variation(self.seed, (weeks or self.record).negative_shares(), climate.cv)
        return replace(self.generator, base=own) if isinstance(self.generator, Finer) else own

    @staticmethod
    def stretch_of(changed: Generator) -> Stretch | None:
        base = changed.base if isinstance(changed, Finer) else changed
        return base.stretch if isinstance(base, ChangedClimate) else None

    def moments(self, generator: Generator, sequences: int, years: int) -> tuple[Floats, int]:
        """[(mean, coefficient of variation), each site and then the total] in a study's first sequences; and their
        years."""
        count = min(max(_CHECKED_VALUES // (years * self.record.seasons * len(self.record.sites)), 1), sequences)
        annual = np.hstack(
            [flows.mean(axis=2) for flows in Generated(generator, self.seed, range(count), years).flows()]
        )
        annual = np.vstack([annual, annual.sum(axis=0)])
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.array([annual.mean(axis=1), annual.std(axis=1) / annual.mean(axis=1)]), count * years

    def achieved(self, changed: Generator, sequences: int, years: int) -> tuple[Floats, int]:
        """The same, as multiples of the unchanged generator's."""
        (now, checked), (before, _) = (self.moments(one, sequences, years) for one in (changed, self.generator))
        with np.errstate(invalid="ignore", divide="ignore"):
            return now / before, checked


def change_climate(
    run: Run, writer: ResultWriter, name: str, changer: Changer, climate: Climate, sequences: int, years: int
) -> tuple[Generator, Floats]:
    """Give the changed generator and its factors on the means, and write the change that is achieved."""
    changed, sites = changer.changed(climate), changer.record.sites
    achieved, checked = changer.achieved(changed, sequences, years)
    for quantity, values in zip(("mean", "cv"), achieved, strict=True):
        writer.array(f"/climate/{name}/{quantity}", values[:-1], ["site"])
    keys = {"framework": Labels(0, [name]), "site": Labels(np.arange(len(sites)), sites)}
    writer.table("flows/climate.parquet", {**keys, "achieved_mean": achieved[0, :-1], "achieved_cv": achieved[1, :-1]})
    run.summary.setdefault("climate", {})[name] = {"mean": plain(achieved[0, -1]), "cv": plain(achieved[1, -1])}
    warn_if_missed(run.findings, name, climate, achieved, checked, sites)
    return changed, achieved[0]


def warn_if_missed(
    findings: Findings, name: str, climate: Climate, achieved: Floats, years: int, sites: tuple[str, ...]
) -> None:
    """Monthly factors and longer dry spells change the variation too, so only a plain request can be missed."""
    missed = np.flatnonzero(abs(achieved[1, :-1] / climate.cv - 1.0) > _CV_TOLERANCE)
    if len(missed) and len(climate.mean) == 1 and climate.dry_spells == 1.0 and years >= _YEARS_TO_JUDGE:
        findings.warn(
            f"{name}: {setting('scale_cv', climate.cv)} is missed by over {100 * _CV_TOLERANCE:.0f} % at "
            f"{some((f'{sites[k]!r} ({achieved[1, k]:.2f})' for k in missed), 3)}"
        )


def climate_lines(summary: Mapping[str, Any], settings: Mapping[str, Any]) -> list[str]:
    each = summary.get("climate", {})
    return [f"climate    {f'{name}: ' * (len(each) > 1)}{_climate_words(settings, one)}" for name, one in each.items()]


def _climate_words(settings: Mapping[str, Any], achieved: Mapping[str, Any]) -> str:
    """What was asked, beside what one framework achieved in the sites' total."""
    mean = settings.get("scale_mean", 1.0)
    asked = f"{min(mean):g} to {max(mean):g} by month" if isinstance(mean, list) else f"{mean:g}"
    got = {name: "none" if value is None else f"{value:.3f}" for name, value in achieved.items()}
    longer = f"dry spells × {settings['scale_dry_spells']:g}; " if "scale_dry_spells" in settings else ""
    return (
        f"{longer}mean × {asked} (achieved {got['mean']}), annual coefficient of variation × "
        f"{settings.get('scale_cv', 1.0):g} (achieved {got['cv']})"
    )
