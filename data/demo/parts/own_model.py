"""A model of the study's own, to show where a lab's SQL goes."""

import numpy as np

from hypnodb.data.demo.design import DemoStudy

ORDER = 95

_MODEL = """\
-- Each simulated person's change in sleep from placebo to drug.
-- subject_id: The person.
-- tst_gain_min: Sleep time on the drug, less that on placebo.
select
    subject_id,
    avg(tst_min) filter (condition = 'drug') - avg(tst_min) filter (condition = 'placebo') as tst_gain_min
from {{ ref('night_features') }}
where study = 'simulated'
group by subject_id
"""


def plan(study: DemoStudy, random: np.random.Generator) -> None:
    study.texts["models/drug_response.sql"] = _MODEL
