"""A study that builds quickly and still has signals."""

from tests.support.made import noise, signal, write, write_edf, write_stages

STAGES = "W*3 N1*2 N2*6 N3*5 R*3 W"


def record(path, seed, duration_s=600):
    return write_edf(
        path, [signal(label, noise(duration_s, 100, seed=seed + n), 100) for n, label in enumerate(("C3-M2", "Flow"))]
    )


def write_small_study(folder):
    for number in (1, 2):
        write_stages(folder / f"p{number}.txt", f"W*{number} {STAGES}")
    record(folder / "p1.edf", 1)
    write(folder / "subjects.csv", "subject,age,sex\np1,40,F\np2,50,M\n")
    return folder
