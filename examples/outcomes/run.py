"""Draws a sample from each model in this folder, estimates the model and prints truth beside estimate."""

import logsum
from examples.command import size_and_seed
from examples.outcomes import sample
from examples.recovery import Recovery


def recovery_of(name: str, size: int | None = None, seed: int = 0) -> Recovery:
    model, truth, trips = sample.FOLDER / f"{name}.yaml", sample.truth(name), sample.trips(name, size, seed)
    return Recovery(logsum.estimate(model, trips), truth, logsum.score(model, trips, truth).loglik)


def main(size: int | None = None, seed: int = 0) -> None:
    for name in sample.MODELS:
        recovery_of(name, size, seed).show()


if __name__ == "__main__":
    main(*size_and_seed(__doc__))
