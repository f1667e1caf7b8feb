"""Two ranks against two separate processes that each do half, which is the most that the machine can give."""

from collections.abc import Callable

from scripts.benchmarks.inputs import DELAWARE, MANITOBA, Inputs
from scripts.benchmarks.measure import at_least, in_turn, processes, ratio, study, whole

_LEAST_SECONDS = 20.0


def two_ranks(inputs: Inputs) -> None:
    def chains(size: int, share: int) -> list[object]:
        return ["regimes", DELAWARE, "--chains", 4 // share, "--thin", size]

    jobs: dict[str, tuple[int, Callable[[int, int], list[object]]]] = {
        "drought": (2000, lambda size, share: ["drought", MANITOBA, "--refits", 0, "--sequences", size // share]),
        "Gibbs chains": (200, chains),
        "sharded simulation": (4000, lambda size, share: [*inputs.simulation(size // share), "--sharded"]),
    }
    for name, (size, job) in jobs.items():
        while (alone := processes(study(*job(size, 1)))()).seconds < _LEAST_SECONDS:
            size = 2 * round(size * 0.65 * _LEAST_SECONDS / alone.seconds)
        half = study(*job(size, 2))
        ours, halves = in_turn(inputs.rounds, processes(study(*job(size, 1), "-n", 2)), processes(half, half))
        work = f"two ranks: {name} of {alone.seconds:.0f} s on one"
        at_least(work, whole(ours), f"two halves: {whole(halves)}", ratio(halves, ours), 0.9)
