"""Make a preset's calibration from searches of noise. It is resumable, and each search is kept as it ends.

python -m ptemri.studies.calibrate PRESET --count 30 [--duration SECONDS] [--instrument NAME]
"""

import argparse
import json
import math
from pathlib import Path

from ptemri.config.schema import load_config
from ptemri.ensemble.world import World
from ptemri.significance.calibration import FOLDER, SEARCH_VERSION, scope_of
from ptemri.source.constants import CHALLENGE_SPAN
from ptemri.store.run_folder import replace_file
from ptemri.studies.background import loudest_in
from ptemri.studies.injection import simulate_trial

_SEED = 1800


def main() -> None:
    """Add searches to the preset's file until it holds enough."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("preset")
    parser.add_argument("--count", type=int, default=30)
    parser.add_argument("--duration", type=float, default=CHALLENGE_SPAN, help="of the data (s)")
    parser.add_argument("--instrument", help="by default the preset's simulated_instrument")
    parser.add_argument("--out", type=Path, default=FOLDER, help="the folder")
    options = parser.parse_args()
    # With no calibration yet, no candidate may pass for a source by it.
    changes = [f"seed={_SEED}", "search.false_alarm=0"]
    changes += [f"simulated_instrument={options.instrument}"] if options.instrument else []
    config = load_config(options.preset, changes).for_data_until(options.duration).tabulated()
    path = options.out / f"{options.preset}.json"
    head = {
        "scope": scope_of(config),
        "span": options.duration,
        "instrument": config.simulated_instrument,
        "search_version": SEARCH_VERSION,
    }
    stored = json.loads(path.read_bytes()) if path.exists() else head | {"searches": []}
    if changed := [key for key in head if stored[key] != head[key]]:
        parser.error(f"{path} has another {changed[0]}")
    searches = stored["searches"]
    for index in range(len(searches), options.count):
        data = simulate_trial(config, 0, index, options.duration).data
        loudest = loudest_in(data, config.model_copy(update={"seed": _SEED + index}), World())
        searches.append([[round(value, 2) for value in attempt] for attempt in loudest])
        rows = ",\n".join(map(json.dumps, searches))
        replace_file(path, f'{json.dumps(head)[:-1]},\n"searches": [\n{rows}\n]}}\n'.encode())
        print(
            f"search {index}: SNR {math.sqrt(2 * loudest[-1][0]):.2f}, track {loudest[-1][1]:.1f}", flush=True
        )


if __name__ == "__main__":
    main()
