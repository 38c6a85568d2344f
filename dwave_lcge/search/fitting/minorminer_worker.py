"""The process that runs minorminer: two edge lists in and chains out, as JSON."""

from __future__ import annotations

import json
import sys

import minorminer


def main() -> None:
    job = json.load(sys.stdin)
    start = {variable: chain for variable, chain in enumerate(job["start"]) if chain}
    try:
        found = minorminer.find_embedding(
            job["source"], job["target"], initial_chains=start, **job["options"]
        )
    except RuntimeError:  # how it gives up on a problem that is far too large
        found = {}
    json.dump([found[variable] for variable in sorted(found)], sys.stdout)


if __name__ == "__main__":
    main()
