category: plausible
denominator: answers
checks:
  - {name: item_out_of_range, severity: warning, description: A questionnaire's item or total is outside its scale.}
  - {name: total_disagrees, severity: warning, description: A given score is not what its items add up to.}
  - {name: questionnaire_contradiction, severity: warning, description: The times of a PSQI form do not fit together.}

---
category: reading
denominator: questionnaire files
about: file
checks:
  - {name: items_look_shifted, severity: warning, description: Items seem to be coded on another scale than their own.}
  - {name: questionnaire_incomplete, severity: warning, description: "An item is blank or absent, so a score is empty."}
  - {name: questionnaire_not_placed, severity: warning,
     description: "Nothing tells which of a person's forms is meant for a night, so it gets none."}
  - {name: psqi_item_order, severity: warning, description: "The order of the PSQI's last four items is assumed, unusual or unclear."}
  - {name: instrument_differs, severity: error, description: Two studies define an instrument of one name differently.}
  - {name: questionnaire_fits_no_night, severity: warning, description: A form names a night that its person lacks.}
