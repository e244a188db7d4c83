from hypnodb.ingest.tables.cells import COUNT, ID, NUMBER
from hypnodb.ingest.tables.table import TableKind
from hypnodb.ingest.tables.times import CLOCK, DATE, MINUTES, SLEEP_MINUTES

KIND = TableKind(
    "diaries",
    {
        "night": ID,
        "subject": ID,
        "date": DATE,
        "sol_min": MINUTES,
        "waso_min": MINUTES,
        "tst_min": SLEEP_MINUTES,
        "n_awakenings": COUNT,
        "lights_off": CLOCK,
        "final_wake": CLOCK,
        "out_of_bed": CLOCK,
        "quality": NUMBER,
    },
    keys=("subject", "night"),
    file_words=r"diar(y|ies)|\bsleep ?logs?\b|tagebuch|dagboek",
    # Latency and sleep time alone could as well be a sleep report's, which is not what the person felt.
    is_shown_by=lambda found: "sol_min" in found and bool(found & {"quality", "final_wake", "out_of_bed"}),
    order=20,
    stands_alone=True,
)
