"""Draw the manual's two pictures."""

from pathlib import Path

import numpy as np

import pmopt
from pmopt._plots.style import axes, color

HERE = Path(__file__).parent
MODEL = pmopt.example("quasi_renewal_pm")


def draw_published() -> None:
    true = MODEL.with_values(
        {"maintenance.improvement_factor": 0.9, "maintenance.interval_ratio": 0.9}
    )
    published = true.with_values({"formulation": "published"})
    intervals, ax = np.linspace(2, 17.2784, 200), axes()
    for number, model in enumerate((true, published)):
        costs = model.evaluate(periods=14, interval=intervals).cost_rate
        ax.plot(intervals, costs, color=color(number), label=model.formulation.capitalize())
    some = np.linspace(2, 17.2784, 12)
    played = true.simulate(periods=14, interval=some, cycles=20_000)
    ax.plot(some, played.cost_rate, "ko", markersize=4, label="Simulated")
    ax.set(xlabel="First interval, with 14 periods", ylabel="Cost per unit of time", ylim=0)
    ax.legend(frameon=False)
    ax.figure.savefig(HERE / "published.png", dpi=110)


def draw_front() -> None:
    """The README's pumps."""
    pumps = pmopt.fit_life(pmopt.read_table(HERE.parent / "examples/pump_lives.csv")).to_model(
        costs={"replacement": 1000, "failure": 4000},
        durations={"replacement": 4, "failure": 44},
        currency="EUR",
        current={"age": 2000},
    )
    pmopt.solve(pumps).plot().figure.savefig(HERE / "front.png", dpi=130)


if __name__ == "__main__":
    draw_front()
    draw_published()
