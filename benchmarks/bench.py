"""The simulated inputs that benchmarks share. Each is made once and kept in the bench's folder."""

import csv
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import hypnodb
from hypnodb.data.demo.design import design_study
from hypnodb.data.demo.writing import write_demo


@dataclass
class Bench:
    folder: Path
    n_nights: int = 10_000

    def scored_study(self, n_nights: int) -> Path:
        """Stage lists of the demo's kind, two nights a person, with subjects and nights tables."""
        study = self.folder / f"scored-{n_nights}"
        if not (study / "nights.csv").exists():
            study.mkdir(parents=True, exist_ok=True)
            design = design_study(n_nights // 2, 0)
            for night in design.nights:
                (study / f"{night.name}.eannot").write_text("\n".join(night.in_bed) + "\n")
            (study / "study.toml").write_text('name = "simulated"\nis_simulated = true\n')
            write_table(study / "subjects.csv", [person.row for person in design.people])
            write_table(study / "nights.csv", [night.row for night in design.nights])
        return study

    @cached_property
    def large_warehouse(self) -> Path:
        hypnodb.build(self.scored_study(self.n_nights), warehouse=self.folder / f"warehouse-{self.n_nights}")
        return self.folder / f"warehouse-{self.n_nights}"

    @cached_property
    def demo_warehouse(self) -> Path:
        write_demo(self.folder / "demo-study")
        hypnodb.build(self.folder / "demo-study", warehouse=self.folder / "demo")
        return self.folder / "demo"


def write_table(path: Path, rows: list[dict[str, object]]) -> None:
    with path.open("w", newline="") as stream:
        writer = csv.DictWriter(stream, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
