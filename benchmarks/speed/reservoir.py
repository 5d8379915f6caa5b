"""`risk.Reservoir` with every rule, on 10,000 members of 100 monthly years.

python benchmarks/speed/reservoir.py [FIT.nc]

Times are of the processor, as all of this runs in one thread. Without a saved monthly fit in m3/s,
the example record is fitted first.
"""

import sys
import time
import timeit

import stochhydro as sh
from stochhydro import risk

MAX_RATIO, MAX_SECONDS = 3.0, 10.0
LAKE = risk.Reservoir(
    "60 GL",
    dead_storage="2 GL",
    area="5 km2",
    evaporation=900,
    environmental_flow="20 ML/d",
    restrictions={0.6: 0.05, 0.4: 0.2},
)
DEMAND, SERVICE = "170 ML/d", {0.6: 10, 0.4: 50, 0.0: 500}


def main() -> int:
    fit = sh.load(sys.argv[1]) if sys.argv[1:] else sh.PRModel().fit(sh.read("example"), seed=1)
    flow = fit.simulate(years=100, members=10_000, seed=1)
    calls = {
        "simulate_reservoir": lambda x: risk.simulate_reservoir(x, 170 / 86.4, 60_000 / 86.4),
        "simulate": lambda x: LAKE.simulate(x, DEMAND),
        "level_of_service": lambda x: LAKE.level_of_service(x, DEMAND),
        "deployable_yield": lambda x: LAKE.deployable_yield(x, SERVICE),
        "required_capacity": lambda x: LAKE.required_capacity(x, "130 ML/d", SERVICE),
    }
    seconds = {}
    for name, call in calls.items():
        # The first run may compile; the best is the least disturbed.
        timer = timeit.Timer(lambda call=call: call(flow), timer=time.process_time)
        seconds[name] = min(timer.repeat(repeat=3, number=1))
        print(f"{name:20}{seconds[name]:6.2f} s")
    ratio = seconds["simulate"] / seconds["simulate_reservoir"]
    print(f"simulate takes {ratio:.2f} times as long as simulate_reservoir")
    return int(ratio > MAX_RATIO or seconds["deployable_yield"] > MAX_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
