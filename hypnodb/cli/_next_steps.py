import os
import shlex
import subprocess

_STEPS = ('sql "from night_summary limit 5"', "audit", "app")


def next_steps(warehouse: str | None) -> str:
    """Commands that work when pasted, whatever the folder's name holds."""
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    option = f" {join(['-w', warehouse])}" if warehouse else ""
    return "\n".join(["Try next:", *(f"  hypnodb {step}{option}" for step in _STEPS)])
