"""One made night in every format of scoring. It starts shortly before midnight, with one arousal."""

import datetime as dt
import json
from itertools import accumulate, groupby

from tests.support.made import stages

NIGHT = "W*4 N1*2 N2*6 N3*5 N2*2 R*4 W N2*3 R*2 W*2"
STAGES = stages(NIGHT)
START = dt.datetime(2024, 3, 24, 23, 55)
AROUSAL = ("arousal", 250.0, 8.0)
TO_4 = {"W": 0, "N1": 1, "N2": 2, "N3": 3, "R": 4}
TO_5 = TO_4 | {"R": 5}
EPOCHS = [(30 * number, stage) for number, stage in enumerate(STAGES)]
_LENGTHS = [(stage, 30 * len(list(run))) for stage, run in groupby(STAGES)]
RUNS = [(onset, *run) for onset, run in zip(accumulate((n for _, n in _LENGTHS), initial=0), _LENGTHS, strict=False)]


def at(onset_s, form="%H:%M:%S"):
    return (START + dt.timedelta(seconds=onset_s)).strftime(form)


def lines(*parts):
    return "\n".join(line for part in parts for line in ([part] if isinstance(part, str) else part)) + "\n"


def remlogic(form="%H:%M:%S", skip=()):
    names = {"W": "S0", "N1": "S1", "N2": "S2", "N3": "S3", "R": "REM"}
    return lines(
        "RemLogic Event Export\nPatient:\tp01\nRecording Date:\t24/03/2024\n",
        "Sleep Stage\tTime [hh:mm:ss]\tEvent\tDuration[s]\tLocation",
        (f"{s}\t{at(t, form)}\tSLEEP-{names[s]}\t30\tEOG" for t, s in EPOCHS if t // 30 not in skip),
        f"N2\t{at(250, form)}\tAROUSAL\t8\tC3-A2",
    )


_DATED = "%d/%m/%Y %H:%M:%S"
_FRENCH = {"W": "Éveil", "R": "REM"}
_NSRR = {"W": "Wake|0", "N1": "Stage 1 sleep|1", "N2": "Stage 2 sleep|2", "N3": "Stage 3 sleep|3", "R": "REM sleep|5"}
_RML = {"W": "Wake", "N1": "NonREM1", "N2": "NonREM2", "N3": "NonREM3", "R": "REM"}

WITHOUT_EVENTS = {
    "labels": ("p01.txt", lines(STAGES)),
    "codes to 4": ("p01.txt", lines(str(TO_4[s]) for s in STAGES)),
    "codes to 5": ("p01.txt", lines(str(TO_5[s]) for s in STAGES)),
    "numpy's floats": ("p01.txt", lines("# stages", (f"{TO_4[s]:.18e}" for s in STAGES))),
    "one column": ("p01.csv", lines("Stage", (s.lower() for s in STAGES))),
    "one row": ("p01.txt", ",".join(STAGES)),
    "eannot": ("p01.eannot", lines(STAGES)),
    "json codes": ("p01.json", json.dumps([TO_4[s] for s in STAGES])),
    "json labels": ("p01.json", json.dumps(STAGES, indent=1)),
    "epochs from 1": ("p01.csv", lines("Epoch,Stage", (f"{t // 30 + 1},{s}" for t, s in EPOCHS))),
    "epochs from 0": ("p01.csv", lines("epoch;stage;position", (f"{t // 30};{TO_4[s]};2" for t, s in EPOCHS))),
    "pandas' index": ("p01.csv", lines(",Stage", (f"{t // 30},{s}" for t, s in EPOCHS))),
    "no header": ("p01.txt", lines(f"{t // 30 + 1}\t{TO_5[s]}" for t, s in EPOCHS)),
    "spaces": ("p01.txt", lines(f"{t}  {s}" for t, s in EPOCHS)),
    "seconds": ("p01.tsv", lines("Export of p01", "", "onset\tstage", (f"{t}\t{s}" for t, s in EPOCHS))),
    "minutes": ("p01.csv", lines("Time (min),Stage", (f"{t / 60},{s}" for t, s in EPOCHS))),
    "each second": ("p01.csv", lines("time,stage", (f"{t + i},{s}" for t, s in EPOCHS for i in range(30)))),
    "runs": ("p01.csv", lines("start,duration,stage", (f"{t},{n},{s}" for t, s, n in RUNS))),
    "runs with ends": ("p01.csv", lines("start,end,stage", (f"{t},{t + n},{s}" for t, s, n in RUNS))),
    "runs end to end": ("p01.csv", lines("stage,duration", (f"{s},{n}" for _, s, n in RUNS))),
    "durations of 0": ("p01.tsv", lines("onset\tduration\tstage", (f"{t}\t0\t{s}" for t, s in EPOCHS))),
    "elapsed": ("p01.csv", lines("time,stage", (f"00:{t // 60:02}:{t % 60:02},{s}" for t, s in EPOCHS))),
    "clock": ("p01.csv", lines("Epoch,Start Time,Sleep Stage", (f"{t // 30 + 1},{at(t)},{s}" for t, s in EPOCHS))),
    "dots": ("p01.csv", lines("Zeit;Stadium", (f"{at(t, '%H.%M.%S')};{s}" for t, s in EPOCHS))),
    "am and pm": ("p01.csv", lines("Time,Stage", (f"{at(t, '%I:%M:%S %p')},{s}" for t, s in EPOCHS))),
    "date apart": ("p01.csv", lines("Date,Time,Stage", (f"{at(t, '%Y-%m-%d,%H:%M:%S')},{s}" for t, s in EPOCHS))),
    "iso": ("p01.csv", lines("timestamp,stage", (f"{at(t, '%Y-%m-%dT%H:%M:%S')},{s}" for t, s in EPOCHS))),
    "domino": (
        "p01.txt",
        lines(
            "Signal ID: SchlafProfil\\profil\nStart Time: 24.03.2024 23:55:00\nUnit: \nRate: 30 s\n",
            (f"{at(t)},000; {_RML[s].replace('NonREM', 'N')}" for t, s in EPOCHS),
        ),
    ),
    "domino with dates": (
        "p01 Sleep profile.txt",
        lines(
            "Start Time: 24.03.2024 23:55:00\nRate: 30 s\n",
            (f"{at(t, '%d.%m.%Y %H:%M:%S')},000; {s}" for t, s in EPOCHS),
        ),
    ),
}

WITH_AROUSAL = {
    "remlogic": ("p01.txt", remlogic()),
    "remlogic with dots": ("p01.txt", remlogic("%H.%M.%S")),
    "remlogic with am and pm": ("p01.txt", remlogic("%I:%M:%S %p")),
    "noxturnal": (
        "p01.csv",
        lines(
            "Heure de début,Heure de fin,Événement,Durée,\n[],[],[],[s],",
            (f"{at(t, _DATED)},{at(t + 30, _DATED)},{_FRENCH.get(s, s)},30," for t, s in EPOCHS),
            f"{at(250, _DATED)},{at(258, _DATED)},Micro-éveil,8,",
        ),
    ),
    "mixed events": (
        "p01_events.tsv",
        lines("onset\tduration\ttrial_type", "250\t8\tArousal", (f"{t}\t{n}\tSleep stage {s}" for t, s, n in RUNS)),
    ),
    "profusion": (
        "p01.edf.XML",
        lines(
            '<?xml version="1.0" encoding="utf-8"?><CMPStudyConfig><EpochLength>30</EpochLength><ScoredEvents>',
            "<ScoredEvent><Name>Arousal (ASDA)</Name><Start>250</Start><Duration>8</Duration><Input>C3</Input>",
            "</ScoredEvent></ScoredEvents><SleepStages>",
            (f"<SleepStage>{TO_5[s] + (s == 'N3' and t > 400)}</SleepStage>" for t, s in EPOCHS),
            "</SleepStages></CMPStudyConfig>",
        ),
    ),
    "nsrr": (
        "p01-nsrr.xml",
        lines(
            "<PSGAnnotation><ScoredEvents>",
            (
                f"<ScoredEvent><EventType>{kind}</EventType><EventConcept>{concept}</EventConcept>"
                f"<Start>{t}.0</Start><Duration>{n}.0</Duration></ScoredEvent>"
                for kind, concept, t, n in [
                    ("", "Recording Start Time", 0, 930),
                    ("Arousals|Arousals", "Arousal|Arousal ()", 250, 8),
                    *(("Stages|Stages", _NSRR[s], t, n) for t, s, n in RUNS),
                ]
            ),
            "</ScoredEvents></PSGAnnotation>",
        ),
    ),
    "rml": (
        "p01.rml",
        lines(
            '<PatientStudy xmlns="http://example.org/study"><Acquisition><Sessions><Session><Duration>930</Duration>',
            '</Session></Sessions></Acquisition><ScoringData><Events><Event Type="Arousal" Start="250" Duration="8"/>',
            '</Events><StagingData><MachineStaging><Rules><Stage Type="Wake" Start="0"/></Rules></MachineStaging>',
            "<UserStaging><Rules>",
            (f'<Stage Type="{_RML[s]}" Start="{t}"/>' for t, s, _ in RUNS),
            "</Rules></UserStaging></StagingData></ScoringData></PatientStudy>",
        ),
    ),
    "luna": (
        "p01.annot",
        lines(
            "# W\nclass\tinstance\tchannel\tstart\tstop\tmeta",
            "arousal\t.\tC3\t250\t258\t.",
            (f"{s}\t.\t.\t{t}\t{t + 30}\t." for t, s in EPOCHS),
        ),
    ),
    "luna with clock times": (
        "p01.annot",
        lines((f"{s}\t{at(t)}\t+{n}" for t, s, n in RUNS), f"arousal\t{at(250)}\t{at(258)}"),
    ),
}
ALL = WITHOUT_EVENTS | WITH_AROUSAL
