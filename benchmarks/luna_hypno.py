"""Luna's HYPNO over a folder of stage lists: python luna_hypno.py STUDY RESULT.json

It runs in an environment of its own, because lunapi needs an older pandas than hypnodb is tested with.
"""

import json
import sys
from pathlib import Path

import lunapi


def main(study: Path, result: Path) -> None:
    project = lunapi.proj(verbose=False)
    project.silence(True)
    nights = {}
    for path in sorted(study.glob("*.eannot")):
        night = project.empty_inst(path.stem, len(path.read_text().split()), 30)
        night.attach_annot(str(path))
        night.eval("HYPNO")
        summary = night.table("HYPNO")
        nights[path.stem] = [float(summary[name].iloc[0]) for name in ("TST", "SOL", "WASO")]
    result.write_text(json.dumps(nights))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
